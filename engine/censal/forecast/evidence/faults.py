"""The years of a register of births or deaths that cannot be taken as they stand."""

from dataclasses import replace

import numpy as np

from censal.constraints.counted import Counted
from censal.constraints.hierarchy import Hierarchy
from censal.forecast.evidence.registers import Register
from censal.numerics.arrays import Floats, Mask, any_by_row, divide
from censal.tabular.notes import Notes

# A year stands out only if it is further from the usual than this many deviations of chance.
DEVIATIONS = 5
# An area's year is a fault at this many times, or this part of, the years around it.
ODD_RATIO = 2
# A parent's last year is unfinished under this part of the lowest of the few before it.
UNFINISHED = 0.8
# A parent's year is a crisis with this many times its usual deaths.
CRISIS = 1.15
_YEARS_AROUND, _FIRST_YEARS, _LEAST_YEARS = 7, 5, 3


def without_faults(register: Register, name: str, counted: Counted, notes: Notes) -> Register:
    """The register with gaps in their place."""
    if name == "net_migration":
        return register
    tree, events = counted.tree, register.events

    def left_out(is_fault: Mask, message: str) -> Floats:
        notes.warn(tree.areas[any_by_row(is_fault)], "register_break", message)
        return np.where(is_fault, np.nan, events)

    people = counted.latest[:, None] * register.is_known
    usual = people * np.nansum(events) / max(people.sum(), 1)
    events = left_out(
        (events == 0) & _is_beyond_chance(events, usual),
        f"In some years these areas have no {name} at all, which their size rules out. "
        "Those years were taken for faults of the register, and left out.",
    )
    usual = _usual(events)
    is_far = (events > ODD_RATIO * usual) | (events * ODD_RATIO < usual)
    events = left_out(
        is_far & _is_beyond_chance(events, usual),
        f"In some years the {name} of these areas are under half, or over twice, those of the "
        "years around. Those years were taken for faults of the register, and left out.",
    )
    level, size = _of_parents(events, tree)
    before = _years_up_to(level)[..., -_LEAST_YEARS - 1 : -1].min(axis=2)
    is_last = (~np.isnan(level))[:, ::-1].cumsum(axis=1)[:, ::-1] == 1
    events = left_out(
        is_last & (level < UNFINISHED * before) & _is_beyond_chance(level * size, before * size),
        f"In these areas together, the last year of {name} is over a fifth short of those before "
        "it. It was taken to be unfinished, and left out. For part of a year, give its `end_date`.",
    )
    return replace(register, events=events)


def without_crises(register: Register, name: str, tree: Hierarchy) -> Register:
    """What is to be carried on: an epidemic's deaths brought down to their parent's usual level."""
    if name != "deaths":
        return register
    level, size = _of_parents(register.events, tree)
    usual = _usual(level)
    is_crisis = (level > CRISIS * usual) & _is_beyond_chance(level * size, usual * size)
    return replace(register, events=register.events * np.where(is_crisis, divide(usual, level), 1))


def _of_parents(events: Floats, tree: Hierarchy) -> tuple[Floats, Floats]:
    """Of the siblings that have each year: its events over those of their mean year, and these."""
    is_known, events = ~np.isnan(events), np.nan_to_num(events)
    mean = divide(events.sum(axis=1), is_known.sum(axis=1), 0)
    size = tree.with_siblings(mean[:, None] * is_known)
    return divide(tree.with_siblings(events), size), size


def _years_up_to(values: Floats) -> Floats:
    padded = np.pad(values, ((0, 0), (_YEARS_AROUND - 1, 0)), constant_values=np.nan)
    return np.lib.stride_tricks.sliding_window_view(padded, _YEARS_AROUND, axis=1)


def _usual(values: Floats) -> Floats:
    """The median of each year and those before it; for the first years, of the first few."""
    windows, years = np.sort(_years_up_to(values)), values.shape[1]
    count = np.count_nonzero(~np.isnan(windows), axis=2, keepdims=True)
    median = np.where(count >= _LEAST_YEARS, np.take_along_axis(windows, count // 2, 2), np.nan)
    return median[:, np.maximum(np.arange(years), min(years, _FIRST_YEARS) - 1), 0]


def _is_beyond_chance(events: Floats, usual: Floats) -> Mask:
    return np.abs(events - usual) > DEVIATIONS * np.sqrt(usual + 1)
