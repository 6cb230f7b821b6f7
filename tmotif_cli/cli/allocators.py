"""How the command's process gets its memory. The Python API leaves all this as it finds it."""

import os
from contextlib import suppress

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8
_POOL = "ARROW_DEFAULT_MEMORY_POOL"


def before_arrow_loads(addresses_are_limited: bool) -> None:
    # Batches pass from thread to thread, so what one frees should be kept for any other.
    keeping = "narenas:1,oversize_threshold:0,dirty_decay_ms:-1,background_thread:false"
    os.environ.setdefault("JE_ARROW_MALLOC_CONF", keeping)
    if addresses_are_limited:
        # `ulimit` counts reserved addresses. Arrow's allocator reserves a gigabyte, and glibc's 64 MB for each thread.
        os.environ.setdefault(_POOL, "system")
        _set_malloc(_M_ARENA_MAX, 1)


def before_the_work() -> None:
    import pyarrow as pa

    if _POOL not in os.environ:
        with suppress(NotImplementedError):  # Arrow's default pool has a heap for each thread, and takes a fifth more.
            pa.set_memory_pool(pa.jemalloc_memory_pool())
    # Left to itself, glibc keeps arrays of up to 32 MB in a heap that seldom shrinks.
    _set_malloc(_M_MMAP_THRESHOLD, 9 << 20)
    _set_malloc(_M_TRIM_THRESHOLD, 32 << 20)


def _set_malloc(parameter: int, value: int) -> None:
    with suppress(ImportError, AttributeError, MemoryError):
        import ctypes

        ctypes.CDLL(None).mallopt(parameter, value)
