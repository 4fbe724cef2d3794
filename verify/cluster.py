"""Connecting to a Dask cluster."""

from typing import Any

from instances.arguments import of_type
from instances.errors import InputError

_CONNECT_SECONDS = 15
_WORKER_SECONDS = 120


def connect(address: str) -> Any:
    """A client of the scheduler at `address`, once that has a worker. The caller closes it."""
    of_type(address, str, "scheduler")
    try:
        import distributed
    except ImportError:
        raise InputError('--scheduler needs Dask; in the checkout, run: pip install ".[dask]"') from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler: cannot connect to {address}: {error}") from None
    try:
        client.wait_for_workers(1, timeout=_WORKER_SECONDS)
    except (TimeoutError, OSError):
        client.close()
        raise InputError(f"--scheduler: {address} has no worker; start one with: dask worker {address}") from None
    return client
