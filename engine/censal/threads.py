"""Use a second core for work on large arrays, during which numpy lets other threads run."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

# On fewer cells, a thread costs more than it saves.
_CELLS_WORTH_A_THREAD = 50_000

_T = TypeVar("_T")


def meanwhile(work: Callable[[], _T], cells: int) -> Callable[[], _T]:
    """Start `work`, and return a function that waits for its result. Small work is put off."""
    if cells < _CELLS_WORTH_A_THREAD:
        return work
    thread = ThreadPoolExecutor(1)
    future = thread.submit(work)
    thread.shutdown(wait=False)
    return future.result
