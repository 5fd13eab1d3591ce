"""All that an area's report is made from: small tables, with no tie to the store."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

Record = Mapping[Any, Any]


@dataclass(frozen=True, kw_only=True)
class Material:
    """A table that the run cannot give is empty."""

    code: str | None
    name: str | None
    parent: str | None  # its name
    area_count: int  # over 1 for a parent

    censuses: pd.DataFrame  # date, population
    path: pd.DataFrame  # the same as projected, perhaps with lower and upper
    interval: float | None
    ages: pd.DataFrame  # date, sex, age, population: at the start, and at the end
    components: pd.DataFrame  # date, end_date, births, deaths, net_migration, net_adjustment
    peers: pd.DataFrame  # area, name, before, after: an area's siblings, or a parent's areas

    households: pd.DataFrame = field(default_factory=pd.DataFrame)  # date, households
    dwellings: pd.DataFrame = field(default_factory=pd.DataFrame)  # date, new_dwellings
    participants: pd.DataFrame = field(default_factory=pd.DataFrame)  # activity, date, participants

    run: Record  # id, analysis, finished, engine_version
    series: Mapping[str, str]  # the method and the variant
    assumes: str | None  # what the method does
    assumptions: pd.DataFrame  # date, and life expectancy and fertility
    evidence: pd.DataFrame  # date, source, contribution
    sources: Sequence[Record]  # the inputs, each with its `name`
    adjustments: Sequence[Record]  # date, kind, value, reason
    warnings: Sequence[Record]  # code, message, a parent's `names`, the derived run it is `of`

    @property
    def start(self) -> Record:
        return start_of(self.censuses, self.path)

    @property
    def end(self) -> Record:
        return self.path.iloc[-1].to_dict()


def start_of(censuses: pd.DataFrame, path: pd.DataFrame) -> Record:
    """Change is counted from the last census before the end, or else from the first figure."""
    earlier = censuses[censuses["date"] < path["date"].iloc[-1]]
    return (earlier.iloc[-1] if len(earlier) else path.iloc[0]).to_dict()
