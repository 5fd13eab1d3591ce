"""Work on a table's next chunks while the last one is used."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import islice
from typing import TypeVar

_THREADS = 2

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


def map_ahead(work: Callable[[_Item], _Result], items: Iterable[_Item]) -> Iterator[_Result]:
    """As `map`, on threads. Only a few results are made before they are taken, to bound memory."""
    rest = iter(items)
    # A small table has no second chunk, and a page seldom needs one. They start no thread.
    yield from map(work, islice(rest, 1))
    ahead: deque[Future[_Result]] = deque()
    with ThreadPoolExecutor(_THREADS) as threads:
        for item in rest:
            ahead.append(threads.submit(work, item))
            if len(ahead) > _THREADS:
                yield ahead.popleft().result()
        while ahead:
            yield ahead.popleft().result()
