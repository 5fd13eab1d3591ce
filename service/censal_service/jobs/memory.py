"""Give memory back to the system after large work."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

import pyarrow as pa

# Shorter work has taken little, and the next would have to ask the system for it again.
_LARGE_WORK_SECONDS = 0.1


@contextmanager
def releasing_memory() -> Iterator[None]:
    """Arrow keeps what it has freed, which after a national run is hundreds of megabytes."""
    began = time.process_time()
    try:
        yield
    finally:
        if time.process_time() - began > _LARGE_WORK_SECONDS:
            pa.default_memory_pool().release_unused()
