"""Memory that each thread keeps between nodes, since fresh pages would cost as much as the work on them."""

import threading
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

_kept = threading.local()


def scratch(name: str, size: int, dtype: DTypeLike) -> NDArray[Any]:
    """This thread's array of that name. It holds anything, and is valid until the thread asks for it again."""
    if len(getattr(_kept, name, ())) < size:
        setattr(_kept, name, np.empty(size, dtype))
    return getattr(_kept, name)[:size]
