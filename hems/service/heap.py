"""Keep glibc from hoarding what the solver has freed. With another C library, these do nothing."""

import ctypes

_LIBC = ctypes.CDLL(None)
_IS_GLIBC = hasattr(_LIBC, "gnu_get_libc_version")
_M_ARENA_MAX = -8


def share_one_arena() -> None:
    """Call before any thread starts. With an arena for each thread, the process grows by 2 MB a day."""
    if _IS_GLIBC:
        _LIBC.mallopt(_M_ARENA_MAX, 1)


def trim() -> None:
    """Give free memory back to the system."""
    if _IS_GLIBC:
        _LIBC.malloc_trim(0)
