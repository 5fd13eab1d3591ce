"""A stored run, whose tables are fetched when they are first used."""

import io
import time
import warnings
from collections.abc import Iterator, Mapping
from html import escape
from typing import Any
from urllib.parse import quote

import pandas as pd
from tqdm.auto import tqdm

from censal import display
from censal.results import DataWarning
from censal_service.client.connection import Connection, ServiceError, ServiceWarning
from censal_service.client.values import as_query

_UNFINISHED = ("queued", "running")
# What may be asked of a table. Any other name is that of a column to filter by.
OPTIONS = frozenset(
    "columns date_from date_to age_from age_to sum_by age_groups sort top".split()  # noqa: SIM905
)


def read_rows(connection: Connection, address: str, question: Mapping[str, Any]) -> pd.DataFrame:
    given = {n: value for n, value in question.items() if value is not None or n not in OPTIONS}
    # With no parameter at all, a filter would keep every row.
    if empty := [n for n, value in as_query(given).items() if value == [] and n not in OPTIONS]:
        raise ValueError(f"{empty[0]}: Give at least one value to keep.")
    response = connection.send("GET", address, params=as_query(given) | {"format": "parquet"})
    for key in filter(None, response.headers.get("Censal-Cautions", "").split(",")):
        message = f"A person counts once for each {key}. Add it to sum_by, or keep one."
        warnings.warn(message, ServiceWarning, stacklevel=3)
    return pd.read_parquet(io.BytesIO(response.content))


class Run(Mapping[str, pd.DataFrame]):
    """`run["totals"]` is a table. `document` is all that the service says of the run."""

    def __init__(
        self, connection: Connection, document: dict[str, Any], progress: bool = True
    ) -> None:
        self._progress = progress
        self._connection, self.document, self.id = connection, document, document["id"]
        self._address = f"/v1/runs/{quote(self.id, safe='')}"
        self._fetched: dict[str, pd.DataFrame] = {}

    def __getitem__(self, name: str) -> pd.DataFrame:
        if name not in self.wait():
            raise KeyError(f"{name!r} is not one of the run's tables: {', '.join(self)}")
        if name not in self._fetched:
            self._fetched[name] = self.table(name)
        return self._fetched[name]

    def __contains__(self, name: object) -> bool:
        return name in self.document["tables"]

    def __iter__(self) -> Iterator[str]:
        return iter(self.document["tables"])

    def __len__(self) -> int:
        return len(self.document["tables"])

    def __repr__(self) -> str:
        return f"<Run {self.id} of {self.document['analysis']}: {self.document['status']}>"

    @property
    def warnings(self) -> list[DataWarning]:
        return [
            DataWarning(w["code"], w["message"], w["count"], tuple(w["areas"]), w["method"])
            for w in self.document["warnings"]
        ]

    def table(self, name: str, **question: Any) -> pd.DataFrame:
        """A table, or a part: `run.table("population", sum_by="parent,date", sex="male")`."""
        self.wait()
        return read_rows(
            self._connection, f"{self._address}/tables/{quote(name, safe='')}", question
        )

    def reference(self, table: str, **question: Any) -> dict[str, Any]:
        """One of its tables, or a part, as the input of another analysis, without fetching it."""
        options = {name: value for name, value in question.items() if name in OPTIONS}
        where = {name: value for name, value in question.items() if name not in OPTIONS}
        return {"run": self.id, "table": table, "where": where, **options}

    def wait(self, progress: bool | None = None) -> "Run":
        """Return once the run has succeeded. Raise `ServiceError` if it ends otherwise."""
        if self.document["status"] in _UNFINISHED:
            progress = self._progress if progress is None else progress
            layout = "{desc} |{bar}| {elapsed}"
            with tqdm(total=1, bar_format=layout, leave=False, disable=not progress) as bar:
                pause = 0.05
                while self.document["status"] in _UNFINISHED:
                    stage = self.document["progress"] or {"stage": "queued", "step": 1, "steps": 1}
                    bar.n = (stage["step"] - 1) / stage["steps"]
                    bar.set_description_str(f"{self.document['analysis']}: {stage['stage']}")
                    time.sleep(pause := min(1.5 * pause, 2))
                    self._refresh()
        if self.document["status"] != "succeeded":
            raise ServiceError(self.document["error"] or {"detail": "The run was cancelled."})
        return self

    def plot(self, area: str | None = None) -> Any:
        """The run's main chart, as a plotly figure."""
        return display.main_chart(self.wait(), area)

    def _refresh(self) -> None:
        try:
            self.document = self._connection.get(self._address)
        except ServiceError as error:
            error.add_note(f"The run may go on. Find it again with client.run({self.id!r}).")
            raise

    def _repr_html_(self) -> str:
        if self.document["status"] != "succeeded":
            return escape(repr(self))
        tables = self.document["tables"]
        heads = {name: self.table(name, top=display.SHOWN_ROWS) for name in tables}
        sizes = {name: table["row_count"] for name, table in tables.items()}
        return display.as_html(heads, sizes, self.warnings)
