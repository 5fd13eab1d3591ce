"""Share methods, where siblings were counted on dates of their own.

At one area's census, the parent's total holds its uncounted siblings at their own trend. A share
method puts them elsewhere, and proration would pass the difference to the counted area as a step.
"""

from dataclasses import replace

import numpy as np

from censal.numerics.arrays import Floats, divide, group_sums, numbered
from censal.totals.paths import FALLBACKS, Evidence, Paths, TotalsChoice, trace_paths


def joined_to_censuses(
    paths: Paths, choice: TotalsChoice, evidence: Evidence, at: Floats
) -> Floats:
    """Paths (areas, dates) that can be prorated without a step at any area's census."""
    censuses, parent = evidence.censuses, evidence.parent
    times = np.nan_to_num(censuses.times)
    if (times == times[0]).all():
        return paths.values
    latest = np.full(parent.max() + 1, -np.inf)
    np.maximum.at(latest, parent, censuses.last_time)
    launch = latest[parent, None]
    values = paths.values * _catching_up(choice, evidence, launch, at)

    # Up to the siblings' last census, an area gives way by how far it is from a census of its own.
    assert evidence.parent_targets is not None
    weights = values * censuses.years_to_nearest(at)
    left = evidence.parent_targets - group_sums(values, parent)[parent]
    taken = left * divide(weights, group_sums(weights, parent)[parent], 0)
    return np.where(at < launch, (values + taken).clip(0), values)


def _catching_up(choice: TotalsChoice, evidence: Evidence, launch: Floats, at: Floats) -> Floats:
    """A factor that gradually brings the areas that missed the last census to their trend there."""
    censuses, parent = evidence.censuses, evidence.parent
    last = censuses.last_time[:, None]
    behind = launch > last
    if not behind.any():
        return np.ones(1)
    carried = censuses.interpolate(launch)
    whole = group_sums(carried, parent)[parent]
    reached = trace_paths(choice, replace(evidence, parent_targets=whole), launch)
    # Areas with a stand-in are a class apart, so that their error bends no other path.
    kind = numbered(parent * (len(FALLBACKS) + 1) + reached.fallback[:, 0] + 1)
    due, got = (group_sums(each * behind, kind)[kind] for each in (carried, reached.values))
    return divide(due, got, 1) ** divide(at - last, launch - last, 0).clip(0, 1)
