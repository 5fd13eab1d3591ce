"""Each area's sexes and ages: its own cohorts, fitted to its total and to its parent's ages."""

import numpy as np

from censal.cohort_ratios.interpolation import all_cells
from censal.constraints.counted import Counted
from censal.forecast.ages.parents import Parents
from censal.forecast.evidence.registers import Register
from censal.forecast.totals.siblings import over_siblings
from censal.numerics.arrays import Floats, divide
from censal.vocabulary.age_lists import add_up, even_ages, starts

# With one census, this much of what marks an area's ages moves up with its cohorts.
COHORT_PART = 0.5
# How far the ages under this one lean, once five years have passed.
LEANING, MOBILE_UNTIL = 0.15, 35
# How far children follow the registered births, and how much of a register's past excess lasts.
BIRTHS_PART, USUAL_PART = 0.6, 0.7
_STEADYING = 20
_ROUNDS, _JOINING_YEARS = 3, 5


def shape_ages(parents: Parents, totals: Floats, times: Floats) -> Floats:
    """(areas, times, sexes, ages), adding up to `totals` (areas, times)."""
    counted, births = parents.evidence.by_age, parents.evidence.registers.get("births")
    assert counted
    tree, ages, group = counted.tree, counted.cube.ages, parents.of_area
    of_parents = add_up(parents.at(times), even_ages(1, ages[-1].start), ages)
    if not counted.cube.has_sexes:
        of_parents = of_parents.sum(axis=2, keepdims=True)
    launch, cells = parents.census_times[-1], parents.evidence.by_cohort_ratios(times)
    if cells is None:
        cells = _from_one_census(counted, times - launch) * of_parents[group]
    # An area that had nobody may be given people all the same.
    area, date = np.nonzero(cells.sum(axis=(2, 3)) == 0)
    cells[area, date] = of_parents[group[area], date] + 1e-9
    is_late = counted.censuses.last_time > launch
    unfitted = cells[is_late]

    first = np.searchsorted(times, launch, "right")
    later = cells[:, first:]
    for position, time in enumerate(times[first:]):
        later[:, position] = _steadied(later[:, position], counted, time - launch)
    if births:
        _scale(cells, totals)
        for position, time in enumerate(times[first:]):
            later[:, position] *= _as_born(later[:, position], counted, births, launch, time)[
                :, None
            ]
    for _ in range(_ROUNDS):
        _scale(cells, totals)
        sums = tree.sibling_totals(later)[tree.groups]
        later *= divide(of_parents[:, first:] + 1e-9, sums, 0)[group]
    _scale(cells, totals)

    # An area that was counted again after the others keeps to its own ages until then.
    _scale(unfitted, totals[is_late])
    joined = ((times - counted.censuses.last_time[is_late, None]) / _JOINING_YEARS).clip(0, 1)
    cells[is_late] = unfitted + (cells[is_late] - unfitted) * joined[..., None, None]
    return cells


def _scale(cells: Floats, totals: Floats) -> None:
    cells *= divide(totals, cells.sum(axis=(2, 3)), 0)[..., None, None]


def _steadied(cells: Floats, counted: Counted, years: float) -> Floats:
    """The young come and go, so they lean to the place that their age had at the census. Those
    born since lean to their parent's share too, as fertility converges."""
    tree, age = counted.tree, starts(counted.cube.ages)

    def pull(shape: Floats) -> Floats:
        return divide(shape, all_cells(shape), 0) * all_cells(cells) - cells

    parent, latest = tree.with_siblings(cells), counted.latest_cells + 1e-9
    to_census = pull(latest / tree.with_siblings(latest) * parent) * (age < MOBILE_UNTIL)
    to_parent = pull(parent) * ((years - age) / counted.cube.ages[0].width).clip(0, 1)
    return cells + LEANING * min(years / 5, 1) * (to_census + to_parent)


def _as_born(
    cells: Floats, counted: Counted, births: Register, launch: float, time: float
) -> Floats:
    """Factors (areas, ages) that draw those born since the census toward the registered births.

    An area's births count as the census found those of the years before it.
    """
    tree, ages = counted.tree, counted.cube.ages

    def excess(born: Floats, children: Floats) -> Floats:
        children = np.where(np.isnan(born), 0, children)
        return np.log(over_siblings(tree, np.nan_to_num(born), children, _STEADYING))

    under_five = counted.latest_cells[..., starts(ages) < 5].sum(axis=(1, 2))
    usual = excess(5 * births.yearly_mean(launch - 5, launch), under_five)
    factors = np.ones((len(cells), len(ages)))
    for position, age in enumerate(ages[:-1]):
        start, stop = max(time - age.stop, launch), time - age.start
        if stop <= launch:
            break
        known = births.overlap(start, stop).sum(axis=1) / age.width
        born = age.width * births.yearly_mean(start, stop)
        gap = excess(born, cells[..., position].sum(axis=1)) - USUAL_PART * usual
        factors[:, position] = np.exp(BIRTHS_PART * known * gap.clip(-0.3, 0.3))
    return factors


def _from_one_census(counted: Counted, ahead: Floats) -> Floats:
    """Each area's share of its parent's cells: between its share of the same age at the census,
    and of the same cohort."""
    tree, cells, age = counted.tree, counted.latest_cells, starts(counted.cube.ages)
    of_parent = tree.with_siblings(cells)
    overall = divide(counted.latest, of_parent.sum(axis=(1, 2)), 0)[:, None, None]
    shares = np.where(of_parent > 0, divide(cells, of_parent), overall)
    path = []
    for years in ahead.clip(0):
        earlier = np.array([np.interp(age - years, age, row) for row in np.eye(len(age))])
        path.append((1 - COHORT_PART) * shares + COHORT_PART * shares @ earlier)
    return np.stack(path, axis=1)
