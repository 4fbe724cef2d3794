"""Where work runs: the usable cores, threads, child processes and Dask."""
