"""Project each area to the dates of its own hidden counts.

Where areas were counted on dates of their own, there are about as many dates as areas, and
proration needs every area at every date. But a path is mostly smooth after the launch, so a few of
those dates fix it at all of them. For the areas where they do not, the dates are divided.
"""

from dataclasses import replace

import numpy as np
from numpy.polynomial import chebyshev

from censal.numerics.arrays import Floats, Ints, divide, group_sums
from censal.totals.paths import Evidence, Paths, TotalsChoice, trace_paths
from censal.totals.projector import Projector

# So few dates, or areas × dates, are simply projected.
_FEW_DATES, _FEW_CELLS = 64, 30_000
# The samples that the polynomial has no need of show whether it fits.
_SAMPLES, _DEGREE, _TOLERANCE = 16, 12, 1e-11
# Between unevenly spaced samples, a polynomial may magnify their errors no more than this.
_MOST_MAGNIFIED = 100


def project_cases(
    projector: Projector, choice: TotalsChoice, row: Ints, column: Ints
) -> tuple[Floats, Ints]:
    """The `values` and the `fallback` of `projector.project(choice)`, at these rows and columns."""
    rules = projector.constraints
    controls, tree = rules.control_totals, rules.tree
    samples, _ = _sampling(rules.at, len(tree.areas))
    # Proration is a plain scaling where a control binds only the areas directly under it.
    is_plain = rules.reconcile and np.isnan(controls[tree.parent_of_parent[1:]]).all()
    is_many = len(samples) < len(rules.at)
    if is_many and is_plain and (found := _before_proration(projector, choice, row, column)):
        values, fallback, sums = found
        scale = np.where(np.isnan(controls), 1, divide(controls, sums))
        values *= scale[tree.parent_of_area[row], column]
        # A control for areas that have nobody is shared out by other rules.
        if not np.isnan(values).any():
            # The first date and the last are among the samples, which thus give the warnings.
            replace(projector, constraints=rules.on(samples)).project(choice)
            return values, fallback
    paths = projector.project(choice)
    return paths.values[row, column], paths.fallback[row, column].astype(np.intp)


def _before_proration(
    projector: Projector, choice: TotalsChoice, row: Ints, column: Ints
) -> tuple[Floats, Ints, Floats] | None:
    """Each case's value and stand-in, and the sums of each parent's areas (parents, dates).

    None if some areas are not smooth, and the method cannot project them without their siblings.
    """
    at, tree = projector.constraints.at, projector.constraints.tree
    values, fallback = np.empty(len(row)), np.empty(len(row), dtype=np.intp)
    sums = np.zeros((len(tree.parents), len(at)))
    pending = [(np.arange(len(tree.areas)), np.arange(len(at)))]
    while pending:
        areas, dates = pending.pop()
        samples, weights = _sampling(at[dates], len(areas))
        paths = _trace(projector, choice, areas, dates[samples])
        is_smooth = np.ones(len(areas), dtype=bool)
        if len(samples) < len(dates):
            missed = np.abs(paths.values @ weights[samples].T - paths.values).max(axis=1)
            is_smooth &= missed <= _TOLERANCE * paths.values.max(axis=1)
            is_smooth &= np.ptp(paths.fallback, axis=1) == 0
            is_smooth &= np.abs(weights).sum(axis=1).max() < _MOST_MAGNIFIED
        if not is_smooth.all():
            if choice.method.needs_parent(choice.options):
                return None
            pending += [(areas[~is_smooth], part) for part in np.array_split(dates, 4)]

        smooth, parent = paths.values[is_smooth], tree.parent_of_area[areas[is_smooth]]
        sums[:, dates] += group_sums(smooth, parent, len(sums)) @ weights.T
        cases = np.isin(row, areas[is_smooth]) & (dates[0] <= column) & (column <= dates[-1])
        area, own = np.searchsorted(areas, row[cases]), weights[column[cases] - dates[0]]
        values[cases] = np.vecdot(paths.values[area], own).clip(0)
        fallback[cases] = paths.fallback[area, own.argmax(axis=1)]
    return values, fallback, sums


def _trace(projector: Projector, choice: TotalsChoice, areas: Ints, dates: Ints) -> Paths:
    """Some areas' own curves; or, for a method that divides a control, all their shares of it."""
    rules = projector.constraints.on(dates, quietly=True)
    parent, rates = rules.tree.parent_of_area[areas], projector.growth_rates
    if not choice.method.needs_parent(choice.options):
        censuses = rules.counted.censuses.of_rows(areas)
        evidence = Evidence(censuses, parent, growth_rates=rates and rates.of_rows(areas))
        return trace_paths(choice, evidence, rules.at)
    paths = replace(projector, constraints=rules).project(choice)
    controls = np.nan_to_num(rules.control_totals, nan=1)[parent]
    return replace(paths, values=divide(paths.values, controls, 0))


def _sampling(times: Floats, areas: int) -> tuple[Ints, Floats]:
    """The positions of some ordered times, and their weights (times, samples) at each of them."""
    if len(times) <= np.clip(_FEW_CELLS / areas, _FEW_DATES, 8 * _FEW_DATES):
        return np.arange(len(times)), np.eye(len(times))
    samples = np.rint((chebyshev.chebpts2(_SAMPLES) + 1) / 2 * (len(times) - 1)).astype(np.intp)
    terms = chebyshev.chebvander(2 * (times - times[0]) / np.ptp(times) - 1, _DEGREE)
    return samples, terms @ np.linalg.pinv(terms[samples])
