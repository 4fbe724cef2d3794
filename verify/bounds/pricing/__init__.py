"""The pricing problem: the path with the greatest reward under given duals, exactly or heuristically."""
