"""Each area's sexes and ages: its own cohorts, fitted to its total and to its parent's ages."""

import numpy as np

from censal.cohort_ratios.catalogue import METHODS
from censal.cohort_ratios.cohorts import Cohorts
from censal.cohort_ratios.interpolation import all_cells
from censal.cohort_ratios.projector import Projector
from censal.constraints.constraints import Constraints
from censal.constraints.counted import Counted
from censal.forecast.ages.parents import Parents
from censal.forecast.evidence.registers import Register
from censal.forecast.totals.siblings import over_siblings
from censal.numerics.arrays import Floats, divide
from censal.tabular.notes import Notes
from censal.vocabulary.age_lists import add_up, even_ages, starts
from censal.vocabulary.methods import choose_method

_AUTO = choose_method("auto", METHODS, "methods")
# With one census, this much of what marks an area's ages moves up with its cohorts.
COHORT_PART = 0.5
# How far the ages under this one lean, once five years have passed.
LEANING, MOBILE_UNTIL = 0.15, 35
# How far children follow the registered births, and how much of a register's past excess lasts.
BIRTHS_PART, USUAL_PART = 0.6, 0.7
_STEADYING = 20
_ROUNDS = 3


def shape_ages(parents: Parents, totals: Floats, times: Floats) -> Floats:
    """(areas, times, sexes, ages), adding up to `totals` (areas, times)."""
    counted, births = parents.evidence.by_age, parents.evidence.registers.get("births")
    assert counted
    tree, ages, group = counted.tree, counted.cube.ages, parents.of_area
    of_parents = add_up(parents.at(times), even_ages(1, ages[-1].start), ages)
    if not counted.cube.has_sexes:
        of_parents = of_parents.sum(axis=2, keepdims=True)
    cohorts = Cohorts(counted)
    if cohorts.has_history.any():
        steps = np.arange(1, np.ceil((times[-1] - counted.times[-1]) / cohorts.step) + 2)
        free = Constraints(
            counted, np.union1d(times, counted.times[-1] + steps * cohorts.step), Notes()
        )
        cells = Projector(cohorts, _AUTO).project(times, free, Notes()).values
    else:
        cells = _from_one_census(counted, times) * of_parents[group]
    # An area that had nobody may be given people all the same.
    is_empty = cells.sum(axis=(2, 3)) == 0
    cells[is_empty] = (of_parents + 1e-9)[group[np.nonzero(is_empty)[0]], np.nonzero(is_empty)[1]]

    later = cells[:, np.searchsorted(times, counted.times[-1], "right") :]
    for position, time in enumerate(times[len(times) - later.shape[1] :]):
        later[:, position] = _steadied(later[:, position], counted, time - counted.times[-1])
    if births:
        _scale(cells, totals)
        for position, time in enumerate(times[len(times) - later.shape[1] :]):
            later[:, position] *= _as_born(later[:, position], counted, births, time)[:, None]
    for _ in range(_ROUNDS):
        _scale(cells, totals)
        sums = tree.sibling_totals(later)[tree.groups]
        later *= divide(of_parents[:, len(times) - later.shape[1] :] + 1e-9, sums, 0)[group]
    _scale(cells, totals)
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


def _as_born(cells: Floats, counted: Counted, births: Register, time: float) -> Floats:
    """Factors (areas, ages) that draw those born since the census toward the registered births.

    An area's births count as the census found those of the years before it.
    """
    tree, ages, launch = counted.tree, counted.cube.ages, counted.times[-1]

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


def _from_one_census(counted: Counted, times: Floats) -> Floats:
    """Each area's share of its parent's cells: between its share of the same age at the census,
    and of the same cohort."""
    tree, cells, age = counted.tree, counted.latest_cells, starts(counted.cube.ages)
    of_parent = tree.with_siblings(cells)
    overall = divide(counted.latest, of_parent.sum(axis=(1, 2)), 0)[:, None, None]
    shares = np.where(of_parent > 0, divide(cells, of_parent), overall)
    path = []
    for years in (times - counted.times[-1]).clip(0):
        earlier = np.array([np.interp(age - years, age, row) for row in np.eye(len(age))])
        path.append((1 - COHORT_PART) * shares + COHORT_PART * shares @ earlier)
    return np.stack(path, axis=1)
