"""The entry point of both `tailcert` and `python -m tailcert`."""

import sys

from tailcert._packages import require_ours

_BAD_USAGE = 2


def run() -> int:
    """Run the command, unless one of our packages is hidden. Returns the exit code."""
    try:
        require_ours()
    except ImportError as error:
        print(f"tailcert: error: {error}", file=sys.stderr)
        return _BAD_USAGE

    from tailcert.cli.main import main

    return main()


if __name__ == "__main__":
    sys.exit(run())
