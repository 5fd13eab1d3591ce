"""What the benchmarks share: reference data, timing, memory and printing."""

import os
import resource
import statistics
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import chain
from pathlib import Path

import pandas as pd
import psutil

_LABELS = dict.fromkeys(("area", "name", "parent", "date", "sex", "age"), str)


def reference_path(name: str) -> Path:
    """A file of the reference data, such as `totals/us-counties.csv`."""
    folder = os.environ.get("CENSAL_REFERENCE_DIR")
    if not folder:
        sys.exit("Set CENSAL_REFERENCE_DIR to the folder that holds data/.")
    return Path(folder, "data", name)


def reference_table(name: str) -> pd.DataFrame:
    return pd.read_csv(reference_path(name), dtype=_LABELS, keep_default_na=False, na_values=[""])


def median_seconds(
    work: Callable[[], object], repeats: int = 5, clock: Callable[[], float] = time.perf_counter
) -> float:
    seconds = []
    for _ in range(repeats):
        start = clock()
        work()
        seconds.append(clock() - start)
    return statistics.median(seconds)


def in_turns(
    *works: Callable[[], object],
    turns: int = 7,
    repeats: int = 3,
    clock: Callable[[], float] = time.perf_counter,
) -> list[float]:
    """The median seconds of each work. They take turns, so that a busy spell slows them alike.

    Within a turn each is repeated, or it would be timed in the cache that the other left.
    """
    seconds = [[median_seconds(work, repeats, clock) for work in works] for _ in range(turns)]
    return [statistics.median(own) for own in zip(*seconds, strict=True)]


def peak_megabytes() -> float:
    """The most memory that this process has held."""
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (2**20 if sys.platform == "darwin" else 2**10)


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print as Markdown, ready for the manual."""
    for row in chain([header, ["---"] * len(header)], rows):
        print("|", " | ".join(map(str, row)), "|", flush=True)


def family_of(process) -> list[psutil.Process]:
    head = psutil.Process(process.pid)
    return [head, *head.children(recursive=True)]


def cpu_seconds(*processes) -> float:
    """Of these processes and all their descendants, living or ended."""
    total = 0.0
    for member in (member for process in processes for member in family_of(process)):
        with suppress(psutil.Error):
            total += sum(member.cpu_times()[:4])
    return total


@contextmanager
def watching_memory(process) -> Iterator[Callable[[], float]]:
    """Gives a function for the most megabytes that any of its family has been seen to hold."""
    done, peak = threading.Event(), 0

    def watch() -> None:
        nonlocal peak
        while not done.wait(0.1):
            with suppress(psutil.Error):
                peak = max(peak, *(member.memory_info().rss for member in family_of(process)))

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield lambda: peak / 2**20
    finally:
        done.set()
