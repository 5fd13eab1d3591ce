"""A projection at dates that lie inside its steps."""

import numpy as np

from censal.cohort_ratios.interpolation import all_cells, between
from censal.cohorts.base import Base
from censal.cohorts.scenario import History
from censal.cohorts.step import total
from censal.constraints.constraints import Constraints
from censal.numerics.arrays import Floats, divide


def read_off(steps: History, base: Base, constraints: Constraints, history: History) -> None:
    """Record one variant's `steps` in a `history` at the times of `constraints`.

    A step's births, deaths and migrants come evenly over it, so totals lie on a line.
    """
    ends, times = base.times, constraints.at
    shared = np.minimum(ends[1:, None], times[1:]) - np.maximum(ends[:-1, None], times[:-1])
    shared = shared.clip(0)  # the years that each step has in each period
    for name in ("births", "deaths", "net_migration", "capped", "adjustment"):
        getattr(history, name)[...] = _weighted(
            getattr(steps, name), shared / np.diff(ends)[:, None]
        )
    for name in ("tfr", "life_expectancy"):
        getattr(history, name)[...] = _weighted(getattr(steps, name), shared / np.diff(times))

    for date, time in enumerate(times):
        step = min(np.searchsorted(ends, time, "right"), len(ends) - 1) - 1
        part = (time - ends[step]) / (ends[step + 1] - ends[step])
        people = free = _within_step(steps.people[:, step : step + 2], part, base.step)
        if time not in ends:
            people = constraints.on([date]).meet(free[:, None])[:, 0]
            # What a control adds on this date alone is taken back in the next period.
            history.adjustment[:, date - 1] += total(people - free)
            history.adjustment[:, date : date + 1] -= total(people - free)[:, None]
        history.people[:, date] = people
        if history.migrants_apart:
            migrants = _within_step(steps.migrants[:, step : step + 2], part, base.step)
            history.migrants[:, date] = np.minimum(migrants * divide(people, free, 1), people)


def _weighted(by_step: Floats, weights: Floats) -> Floats:
    return np.einsum("as...,sp->ap...", by_step, weights)


def _within_step(ends: Floats, part: float, years: int) -> Floats:
    """`ends` are (areas, 2, sexes, ages)."""
    start, end, span = ends[:, 0], ends[:, 1], np.full(len(ends), float(years))
    if part in (0, 1):
        return end if part else start
    ages = between(start, end, span, part * span, years)
    return divide(ages, all_cells(ages), 0) * all_cells(start + part * (end - start))
