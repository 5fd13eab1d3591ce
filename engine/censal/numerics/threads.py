"""Use a second core for work on large arrays, during which numpy lets other threads run."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from typing import TypeVar

import numpy as np

from censal.numerics.arrays import Floats

# On fewer cells, a thread costs more than it saves.
_CELLS_WORTH_A_THREAD = 50_000
# The arrays of a block stay in the processor's cache, yet numpy's cost per call is small beside it.
_BLOCK_CELLS = 140_000

_T = TypeVar("_T")


def meanwhile(work: Callable[[], _T], cells: int) -> Callable[[], _T]:
    """Start `work`, and return a function that waits for its result. Small work is put off."""
    if cells < _CELLS_WORTH_A_THREAD:
        return work
    thread = ThreadPoolExecutor(1)
    future = thread.submit(copy_context().run, work)  # The context holds numpy's `errstate`.
    thread.shutdown(wait=False)
    return future.result


def in_blocks(work: Callable[[slice], Floats], rows: int, row_cells: int) -> Floats:
    """The result of `work` for all rows, which do not depend on each other, a block at a time."""
    size = max(1, _BLOCK_CELLS // row_cells)
    if rows <= size:
        return work(slice(None))
    blocks = [slice(start, start + size) for start in range(0, rows, size)]
    with ThreadPoolExecutor(2) as threads:
        parts = [threads.submit(copy_context().run, work, block) for block in blocks]
    return np.concatenate([part.result() for part in parts])
