"""A table of changes, set against the censuses: which areas existed when, and with what weights."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from censal.boundaries.tables import CENSUSES
from censal.errors import Faults
from censal.numerics.arrays import Floats, Ints, Mask, check_size, divide
from censal.tabular.notes import Notes
from censal.tabular.reading import read_totals

# Published weights are rounded: three thirds may come to 0.999.
_ROUNDING = 0.005


@dataclass(frozen=True)
class History:
    """Areas are numbered by their place in `areas`, and censuses by theirs in `dates`."""

    areas: pd.Index
    dates: pd.Index
    totals: Floats  # (areas, dates); NaN where an area was not counted
    # A row for each change: `origin`, `target`, `weight`, `date`, and `census`, the first after it.
    changes: pd.DataFrame

    @cached_property
    def counted(self) -> Mask:
        return ~np.isnan(self.totals)

    @cached_property
    def first_census(self) -> Ints:
        return np.where(self.counted.any(axis=1), self.counted.argmax(axis=1), len(self.dates))

    @cached_property
    def last_census(self) -> Ints:
        last = len(self.dates) - 1 - self.counted[:, ::-1].argmax(axis=1)
        return np.where(self.counted.any(axis=1), last, -1)

    def names(self, areas: Ints | Mask | pd.Series) -> list[str]:
        return self.areas[np.asarray(areas)].tolist()


def read_history(population: pd.DataFrame, changes: pd.DataFrame, notes: Notes) -> History:
    """Arrange checked tables. Changes that touch no census are set aside."""
    labels = (population["area"], changes["from_area"], changes["to_area"])
    areas = pd.Index(sorted({area for column in labels for area in column.cat.categories}))
    dates = population["date"].cat.categories
    check_size((len(areas), max(len(dates), changes["date"].nunique())))
    origin, target = (areas.get_indexer(c.cat.categories)[c.cat.codes] for c in labels[1:])
    sums = read_totals(population, CENSUSES.name, "population", CENSUSES.keys, notes)
    sums = sums.summed_by(("area", "date"))
    totals = np.full((len(areas), len(dates)), np.nan)
    totals[sums.rows.positions("area", areas), sums.rows.positions("date", dates)] = sums.totals
    date = changes["date"].astype("str")
    table = changes.assign(
        origin=origin,
        target=target,
        date=date,
        weight=changes.get("weight", np.nan),
        census=dates.searchsorted(date),
    ).sort_values(["date", "origin", "target"])
    table = table[table["census"] > 0]

    history = History(areas, dates, totals, table)
    known = _existed(history, table["origin"], table)
    message = "Changes name these areas, which are in no census before them, and so had no effect."
    notes.warn(history.names(table["origin"][~known]), "unknown_area", message)
    return History(areas, dates, totals, table[known])


def _existed(history: History, area: pd.Series, changes: pd.DataFrame) -> Mask:
    """Whether each area was counted, or made by another change, before its row's change."""
    made = area.map(history.changes.groupby("target")["date"].min()).astype("str")
    was_counted = history.first_census[area] < changes["census"].to_numpy()
    return was_counted | np.asarray(made < changes["date"])


def _goes_on(history: History, changes: pd.DataFrame) -> Mask:
    """Whether each row's origin is counted, or changes again, after it."""
    last_change = changes.groupby("origin")["date"].transform("max")
    counted_later = history.last_census[changes["origin"]] >= changes["census"]
    return np.asarray(counted_later | (last_change > changes["date"]))


def weigh_changes(history: History, notes: Notes) -> pd.DataFrame:
    """The changes with a weight in every row, and weights that add up to 1 for each origin."""
    changes = _with_what_stays(history)
    event = [changes["date"], changes["origin"]]
    blank = changes["weight"].isna()
    sole = blank & (changes["weight"].groupby(event).transform("size") == 1)
    estimate = _shares_at_next_census(history, changes)
    weight = changes["weight"].mask(sole, 1.0).fillna(estimate)
    total = weight.groupby(event).transform("sum")
    with Faults() as faults:
        cells, own = changes["from_area"], changes["from_area"].notna()
        mixed = blank & ~blank.groupby(event).transform("all")
        message = "Give weights in all the rows of this area's change, or in none."
        faults.add_cells("changes", cells, mixed & own, "missing_weight", message)
        message = (
            "The next census cannot tell what share of this area went to each of the others. "
            "Give the weights, or use the method `group`."
        )
        unknown = weight.isna().groupby(event).transform("any")
        faults.add_cells("changes", cells, unknown & ~mixed & own, "missing_weight", message)
        message = (
            "The weights of this area's change must add up to 1, or to less if the area is "
            "still there afterwards and keeps the rest."
        )
        wrong = ~unknown & ((total - 1).abs() > _ROUNDING)
        faults.add_cells("changes", cells, wrong & own, "invalid_weights", message)
    estimated = (
        "These areas were split in the proportions of the next census, which gives their parts "
        "the same growth until then. Give weights where the parts' earlier sizes are known."
    )
    rescaled = "The weights of these areas came to nearly 1, and were scaled to add up to it."
    origin = changes["origin"]
    notes.warn(history.names(origin[blank & ~sole]), "weights_estimated", estimated)
    notes.warn(history.names(origin[(total - 1).abs() > 1e-9]), "weights_rescaled", rescaled)
    return changes.assign(weight=weight / total)


def _with_what_stays(history: History) -> pd.DataFrame:
    """Add a row from an area to itself, where it goes on and the user's rows leave that unsaid."""
    changes = history.changes
    event = [changes["date"], changes["origin"]]
    rest = 1 - changes["weight"].groupby(event).transform("sum", min_count=1)
    said = (changes["origin"] == changes["target"]).groupby(event).transform("any")
    # After the last census, only weights can say that an area goes on.
    unobserved = (changes["census"] == len(history.dates)) & (rest > _ROUNDING)
    stays = (_goes_on(history, changes) | unobserved) & ~said & ~(rest <= 1e-9)
    kept = changes.assign(target=changes["origin"], weight=rest, from_area=None)[stays]
    both = pd.concat([changes, kept.drop_duplicates(["date", "origin"])])
    return both.set_axis([*changes.index, *(-1 - np.arange(len(both) - len(changes)))])


def _shares_at_next_census(history: History, changes: pd.DataFrame) -> pd.Series:
    """Each part's share of a split area. NaN where a part also holds people from elsewhere."""
    event = [changes["date"], changes["origin"]]
    padded = np.pad(history.totals, ((0, 0), (0, 1)), constant_values=np.nan)
    size = pd.Series(padded[changes["target"], changes["census"]], changes.index)
    target = changes["target"]
    is_new = (target == changes["origin"]) | ~_existed(history, target, changes)
    # A part that changes again before that census is not what the census counts.
    settled = changes.groupby(["census", "target"])["origin"].transform("size") == 1
    last_change = changes.groupby(["census", "origin"])["date"].max()
    again = last_change.reindex(pd.MultiIndex.from_frame(changes[["census", "target"]]))
    size = size.where(is_new & settled & ~(again.set_axis(changes.index) > changes["date"]))
    whole = size.groupby(event).transform("sum", skipna=False)
    return pd.Series(divide(np.asarray(size, float), np.asarray(whole, float)), changes.index)


def uncounted(history: History) -> Mask:
    """(areas, dates): where a changed area existed, as far as can be told, and has no figure."""
    changes, census = history.changes, np.arange(len(history.dates))
    gives, takes = np.zeros((2, len(history.areas)), dtype=np.intp)
    np.maximum.at(gives, changes["origin"], changes["census"])
    moves = changes[changes["origin"] != changes["target"]]
    np.maximum.at(takes, moves["target"], moves["census"])
    not_yet = (census < takes[:, None]) & (census < history.first_census[:, None])
    still_there = census < np.maximum(gives, history.last_census)[:, None]
    return ((gives > 0) | (takes > 0))[:, None] & ~history.counted & still_there & ~not_yet
