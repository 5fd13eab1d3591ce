"""A stored run, whose tables are fetched when they are first used."""

import io
import time
from collections.abc import Iterator, Mapping
from typing import Any
from urllib.parse import quote

import pandas as pd
from tqdm.auto import tqdm

from censal import display
from censal.results import DataWarning
from censal_service.client.connection import Connection, ServiceError

_UNFINISHED = ("queued", "running")


def read_rows(connection: Connection, address: str, question: Mapping[str, Any]) -> pd.DataFrame:
    response = connection.send("GET", address, params={**question, "format": "parquet"})
    return pd.read_parquet(io.BytesIO(response.content))


class Run(Mapping[str, pd.DataFrame]):
    """`run["totals"]` is a table. `document` is all that the service says of the run."""

    def __init__(self, connection: Connection, document: dict[str, Any]) -> None:
        self._connection, self.document, self.id = connection, document, document["id"]
        self._address = f"/v1/runs/{quote(self.id, safe='')}"
        self._fetched: dict[str, pd.DataFrame] = {}

    def __getitem__(self, name: str) -> pd.DataFrame:
        if name not in self:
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
        return read_rows(
            self._connection, f"{self._address}/tables/{quote(name, safe='')}", question
        )

    def reference(self, table: str, **where: Any) -> dict[str, Any]:
        """One of its tables as the input of another analysis, without fetching it."""
        return {"run": self.id, "table": table, "where": where}

    def wait(self, progress: bool = True) -> "Run":
        """Return once the run has succeeded. Raise `ServiceError` if it ends otherwise."""
        if self.document["status"] in _UNFINISHED:
            layout = "{desc} |{bar}| {elapsed}"
            with tqdm(total=1, bar_format=layout, leave=False, disable=not progress) as bar:
                pause = 0.05
                while self.document["status"] in _UNFINISHED:
                    stage = self.document["progress"] or {"stage": "queued", "step": 1, "steps": 1}
                    bar.n = (stage["step"] - 1) / stage["steps"]
                    bar.set_description_str(f"{self.document['analysis']}: {stage['stage']}")
                    time.sleep(pause := min(1.5 * pause, 2))
                    self.document = self._connection.get(self._address)
        if self.document["status"] != "succeeded":
            raise ServiceError(self.document["error"] or {"detail": "The run was cancelled."})
        return self

    def plot(self, area: str | None = None) -> Any:
        """The run's main chart, as a plotly figure."""
        return display.main_chart(self, area)

    def _repr_html_(self) -> str:
        tables = self.document["tables"]
        heads = {name: self.table(name, top=display.SHOWN_ROWS) for name in tables}
        sizes = {name: table["row_count"] for name, table in tables.items()}
        return display.as_html(heads, sizes, self.warnings)
