"""What the benchmarks share: reference data, timing, memory and printing."""

import os
import resource
import statistics
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import pandas as pd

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
    for row in (header, ["---"] * len(header), *rows):
        print("|", " | ".join(map(str, row)), "|", flush=True)
