"""Round a projection to whole persons, so that it still adds up and still balances."""

import numpy as np

from censal.cohorts.scenario import History
from censal.cohorts.step import total
from censal.constraints.constraints import Constraints
from censal.constraints.rounding import round_areas


def round_history(history: History, constraints: Constraints) -> None:
    """Round one variant in place. What rounding leaves unbalanced joins the adjustment."""
    history.people[...] = constraints.rounded(history.people)
    if history.migrants_apart:
        np.minimum(history.migrants.round(), history.people, out=history.migrants)
    for events in (history.births, history.deaths, history.net_migration):
        whole = round_areas(events.reshape(len(events), -1), constraints.tree)
        events[...] = whole.reshape(events.shape)
    history.capped.round(out=history.capped)
    explained = (history.births - history.deaths).sum(axis=-1) + history.net_migration
    history.adjustment[...] = np.diff(total(history.people), axis=1) - explained
