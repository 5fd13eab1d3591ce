"""Find the rows of a sum that hold the same people."""

import math
from collections.abc import Collection, Iterator, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from censal.errors import Fault, InputError
from censal.tabular.columns import SEXES, Kind
from censal.vocabulary.ages import UNKNOWN_AGE, AgeGroup
from censal_service.queries.sums import EVENTS, summed
from censal_service.store.tables import TableReader

# Keys whose rows are rival figures for the same people.
_RIVALS = ("method", "variant", "launch", "unit")
# Keys that a user may mean to add up over, to count pupil-years or enrolments.
_CAUTIONS = {
    "date": "Several dates were added up, so a person counts once for each. "
    "Add date to sum_by, or keep one with a filter.",
    "activity": "Several activities were added up, so a person counts once for each. "
    "Add activity to sum_by, or keep one with a filter.",
}
# A parent's households come from its own rates, and are only near the sum of its areas'.
_NEAR_A_SUM = 0.05


class Overlaps:
    """Watches a sum of `counts` by `keys`. `table` is a result's name, or "" for a dataset."""

    def __init__(
        self, reader: TableReader, table: str, keys: Collection[str], counts: Sequence[str]
    ) -> None:
        self._reader, self._table, self._keys, self._counts = reader, table, keys, counts
        self._labels = {n: kind for n, kind in reader.kinds.items() if kind is not Kind.NUMBER}
        self._rivals = (*_RIVALS, "months") if table == "factors" else _RIVALS
        watched = self._known(*self._rivals, "level", *_CAUTIONS)
        self._seen: dict[str, set[object]] = {name: set() for name in watched if name not in keys}

    def batches(self) -> Iterator[pa.Table]:
        """The rows to add up, unless they are rival figures."""
        for rows in self._reader.batches([*self._keys, *self._counts, *self._seen]):
            for name, seen in self._seen.items():
                seen.update(pc.unique(rows[name]).to_pylist())
                # A user's own `level` may be that of a school.
                are_rivals = "parent" in seen if name == "level" else name in self._rivals
                if are_rivals and len(seen) > 1:
                    raise _refusal(
                        f"The rows have more than one {name}, so the same people would be counted "
                        f"twice. Add {name} to sum_by, or keep one with a filter."
                    )
            yield rows

    def cautions(self) -> dict[str, str]:
        """Once the rows have been read: the keys over which a person may count several times."""
        doubtful = () if EVENTS.issuperset(self._counts) else _CAUTIONS
        return {name: _CAUTIONS[name] for name in doubtful if len(self._seen.get(name, ())) > 1}

    def refuse_sums_beside_their_parts(self, *, regroups_ages: bool) -> None:
        # A run's `population` has each person once, and is too long to read again.
        if self._table == "population" or not self._counts:
            return
        if "area" in self._labels and "area" not in self._keys and self._has_nested_areas():
            raise _refusal(
                "This table has parents inside parents. Add up the table of areas instead."
            )
        apart = [key for key in self._keys if not (key == "age" and regroups_ages)]
        if self._has_nested_cells(apart):
            raise _refusal(
                "Some rows hold the people of others, as both sexes do beside each sex, or ages "
                "that overlap. Add sex and age to sum_by, or keep some with a filter."
            )

    def _has_nested_areas(self) -> bool:
        """The unnamed parent holds all others, and has a blank `parent` as the topmost do."""
        places = ["area", "parent", "level"]
        rows = self._sums_by(*places).rename(columns={self._counts[0]: "figure"})
        rows = rows.reindex(columns=[*places, "figure"], fill_value="")
        rows[places] = rows[places].astype("str").fillna("")
        parents = rows if self._table.startswith("parent") else rows[rows["level"] == "parent"]
        if parents.empty:
            rows = _sums_of_others(rows)
        else:
            holders = parents["parent"][parents["area"] != ""]
            is_over_all = (parents["area"] == "") & (len(holders) > 0)
            is_over_all &= "parent" not in self._keys
            rows = parents[parents["area"].isin(holders) | is_over_all]
        return bool((rows["area"] == "").any() if "parent" in self._keys else len(rows))

    def _has_nested_cells(self, apart: Sequence[str]) -> bool:
        cell = [name for name in ("sex", "age") if self._labels.get(name) in (Kind.SEX, Kind.AGE)]
        if self._table == "age_groups":  # Two groups may have the same ages.
            cell += self._known("group")
        if {*cell} <= {*apart} or not _overlap(self._sums_by(*cell), []):
            return False
        # Each census, and each area, may have groups of its own.
        place = self._known(*dict.fromkeys([*apart, "area", "parent", "level", *_CAUTIONS]))
        return _overlap(self._sums_by(*place, *cell), place)

    def _known(self, *names: str) -> list[str]:
        return [name for name in names if name in self._labels]

    def _sums_by(self, *names: str) -> pd.DataFrame:
        keys, count = {name: self._labels[name] for name in self._known(*names)}, self._counts[0]
        sums = summed(self._reader.batches([*keys, count]), keys, [count], [])
        return sums.to_pandas()


def _sums_of_others(rows: pd.DataFrame) -> pd.DataFrame:
    """The areas that hold others. A town may be named as a province is, so its figure must tell."""
    is_part = rows["area"] != rows["parent"]
    held = rows[is_part].groupby("parent")["figure"].sum()
    namesakes = rows[rows["area"].isin(held.index) & (is_part | (rows["area"] == ""))]
    gap = (held.reindex(namesakes["area"]).to_numpy() - namesakes["figure"]).abs()
    sums = namesakes[gap < _NEAR_A_SUM * namesakes["figure"].abs()]
    # Where areas and parents are both numbered from 1, a few may agree by chance.
    return sums if 2 * len(sums) >= len(namesakes) else sums[:0]


def _overlap(cells: pd.DataFrame, place: Sequence[str]) -> bool:
    """Whether two rows of one place share a sex and an age. A blank stands for all."""
    own = cells.reindex(columns=["sex", "age"])
    codes, ages = pd.factorize(own["age"], use_na_sentinel=False)
    own["start"], own["stop"] = np.array([*map(_span, ages)]).reshape(-1, 2)[codes].T
    own["place"] = cells.groupby(list(place), dropna=False).ngroup() if place else 0
    own = own.sort_values("start")
    sexes = (own[own["sex"].isna() | (own["sex"] == sex)] for sex in SEXES)
    return any((rows.groupby("place")["stop"].shift() > rows["start"]).any() for rows in sexes)


def _span(age: object) -> tuple[float, float]:
    if not isinstance(age, str):
        return -1, math.inf
    return (-1, 0) if age == UNKNOWN_AGE else AgeGroup.of(age)


def _refusal(message: str) -> InputError:
    return InputError(Fault("not_summable", message, field="sum_by"))
