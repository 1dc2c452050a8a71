"""The one way that an inner loop is compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Compilable = TypeVar("Compilable", bound=Callable[..., Any])


def compiled(function: Compilable) -> Compilable:
    """Compile with numba, in strict IEEE arithmetic, keeping the machine code on disk if possible."""
    try:
        return cast(Compilable, numba.njit(cache=True, nogil=True)(function))
    except RuntimeError:  # No folder is writable, as in some CI containers.
        return cast(Compilable, numba.njit(nogil=True)(function))
