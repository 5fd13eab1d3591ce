"""Each area's sexes and ages: its own cohorts, fitted to its total and to its parent's ages."""

import numpy as np

from censal.cohort_ratios.catalogue import METHODS
from censal.cohort_ratios.cohorts import Cohorts
from censal.cohort_ratios.projector import Projector
from censal.constraints.constraints import Constraints
from censal.constraints.counted import Counted
from censal.forecast.ages.parents import Parents
from censal.numerics.arrays import Floats, divide
from censal.tabular.notes import Notes
from censal.vocabulary.age_lists import add_up, even_ages, starts
from censal.vocabulary.methods import choose_method

_AUTO = choose_method("auto", METHODS, "methods")
# With one census, this much of what marks an area's ages moves up with its cohorts.
COHORT_PART = 0.5
_ROUNDS = 3


def shape_ages(counted: Counted, parents: Parents, totals: Floats, times: Floats) -> Floats:
    """(areas, times, sexes, ages), adding up to `totals` (areas, times)."""
    tree, ages = counted.tree, counted.cube.ages
    group = np.searchsorted(tree.groups, tree.parent_of_area)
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
    for _ in range(_ROUNDS):
        _scale(cells, totals)
        sums = tree.sibling_totals(later)[tree.groups]
        later *= divide(of_parents[:, len(times) - later.shape[1] :] + 1e-9, sums, 0)[group]
    _scale(cells, totals)
    return cells


def _scale(cells: Floats, totals: Floats) -> None:
    cells *= divide(totals, cells.sum(axis=(2, 3)), 0)[..., None, None]


def _from_one_census(counted: Counted, times: Floats) -> Floats:
    """Each area's share of its parent's cells: between its share of the same age at the census,
    and of the same cohort."""
    tree, cells, age = counted.tree, counted.latest_cells, starts(counted.cube.ages)
    of_parent = tree.sibling_totals(cells)[tree.parent_of_area]
    overall = divide(counted.latest, of_parent.sum(axis=(1, 2)), 0)[:, None, None]
    shares = np.where(of_parent > 0, divide(cells, of_parent), overall)
    path = []
    for years in (times - counted.times[-1]).clip(0):
        earlier = np.array([np.interp(age - years, age, row) for row in np.eye(len(age))])
        path.append((1 - COHORT_PART) * shares + COHORT_PART * shares @ earlier)
    return np.stack(path, axis=1)
