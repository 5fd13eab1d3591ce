"""Number the rows that agree on some columns of codes."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from censal.numerics.arrays import Ints, Mask

_SPARSE = 16


def group_numbers(columns: Iterable[np.ndarray], length: int) -> Ints:
    """Number the combinations of some codes, in order of first appearance."""
    combined = combine(columns, length)
    # Rows come in runs, and a run is looked up once.
    starts = run_starts(combined[1:] != combined[:-1])[:length]
    runs = combined[starts]
    numbers = np.arange(len(runs)) if (np.diff(runs) > 0).all() else pd.factorize(runs)[0]
    return np.repeat(numbers, np.diff(starts, append=length))


def combine(columns: Iterable[np.ndarray], length: int) -> Ints:
    """One code for each combination of some codes, which start at -1."""
    combined = np.zeros(length, dtype=np.int64)
    for codes in columns:
        size = int(codes.max(initial=0)) + 2
        if int(combined.max(initial=0)) * size > 2**62:
            combined = pd.factorize(combined)[0]
        combined *= size
        combined += codes
        combined += 1
    return combined


def distinct_codes(codes: Ints) -> Ints:
    """`np.unique` for codes from 0, without a sort where they lie close together."""
    if (size := codes.max(initial=0) + 1) > _SPARSE * len(codes):
        return np.unique(codes)
    seen = np.zeros(size, dtype=bool)
    seen[codes] = True
    return np.flatnonzero(seen)


def first_rows(group: Ints) -> Ints:
    """Where each of `group_numbers` first appears."""
    highest = np.maximum.accumulate(group)
    return run_starts(highest[1:] != highest[:-1])[: len(group)]


def run_starts(changes: Mask) -> Ints:
    """Where each run starts, given which rows but the first differ from the row before."""
    return np.flatnonzero(np.append(True, changes))


def last_where(flags: Mask, otherwise: int = -1) -> Ints:
    """For each row, the last row up to it that is flagged."""
    return np.maximum.accumulate(np.where(flags, np.arange(len(flags)), otherwise))


def start_of_run(labels: pd.Categorical) -> Ints:
    """For each row, the first of the rows next to it that have its label."""
    return last_where(np.diff(labels.codes, prepend=-2) != 0)
