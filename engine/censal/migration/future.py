"""Carry past net migration forward a year at a time, so that areas stay in bounds and add up."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from censal.constraints.hierarchy import Hierarchy
from censal.migration.paths import Course, Sizes, balanced
from censal.numerics.arrays import Floats, check_size, divide
from censal.tabular.timeline import Timeline


@dataclass(frozen=True)
class Steps:
    """Yearly figures (areas, steps) that hold between consecutive `edges`."""

    edges: Floats
    net: Floats
    size: Floats  # midway through the step, counting migration alone
    room: Floats  # the share of the migration that the taper left

    def total(self, yearly: Floats, start: Floats, stop: Floats) -> Floats:
        """The sum over each period: (areas, periods)."""
        years = np.minimum(self.edges[1:, None], stop) - np.maximum(self.edges[:-1, None], start)
        return yearly @ years.clip(0)


def carry_forward(
    course: Course,
    yearly: Floats,
    launch: Floats,
    first_size: Floats,
    tree: Hierarchy,
    until: float,
    as_rates: bool = False,
    controls: Timeline | None = None,
) -> Steps:
    """`yearly` is each area's past net migration at its size at the launch, which may be NaN.

    A parent follows the same rule as its areas, unless `controls`, by parent, cover the year.
    """
    cuts = [] if controls is None else [*controls.times, *controls.ends]
    years = np.arange(launch.min(), max(until, launch.max()) + 1)
    edges = np.unique(np.concatenate([years, launch, cuts]).clip(years[0], years[-1]))
    check_size((len(yearly), len(edges)))
    target = course.target * (first_size if as_rates else 1)
    size = Sizes(first_size, first_size, first_size)
    net, sizes, room = np.empty((3, len(edges) - 1, len(yearly)))
    for step, (start, stop) in enumerate(pairwise(edges)):
        begun = start >= launch
        kept = course.kept(((start + stop) / 2 - launch).clip(0))
        own = begun * (kept * yearly + (1 - kept) * target)
        flow, room[step] = size.flow(own, as_rates)
        of_parents, _ = size.of_parents(tree).flow(tree.totals(own), as_rates)
        stated = np.full(len(of_parents), np.nan)
        if controls is not None:
            covered = controls.covered(start, stop)[:, 0, 0]
            stated = divide(controls.total(start, stop)[:, 0, 0], covered.round(9))
        weights = begun * np.where(np.isnan(first_size), np.abs(yearly) + 1e-9, size.now)
        net[step] = balanced(flow, of_parents, stated, weights, tree)
        after = size.after(net[step], begun * (stop - start))
        sizes[step], size = (size.now + after.now) / 2, after
    return Steps(edges, net.T, sizes.T, room.T)
