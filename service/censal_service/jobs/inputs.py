"""Load the tables that a request refers to, and pin each reference."""

import hashlib
from dataclasses import dataclass, field, replace

import pandas as pd
import pydantic_core

from censal.errors import Fault, InputError
from censal_service.analyses.declaration import Request
from censal_service.analyses.table_input import DatasetReference, Reference, RunReference
from censal_service.problems import RefusalError
from censal_service.queries.answer import Answer
from censal_service.store.database import Scope
from censal_service.store.datasets import Datasets
from censal_service.store.runs import Runs, table_of
from censal_service.store.schema import Document, StoredTable
from censal_service.store.tables import TableReader


class UnknownReferenceError(InputError):
    """A request names a run, a table or a dataset that this organization does not have."""

    status = 404


@dataclass
class Provenance:
    inputs: Document = field(default_factory=dict)  # by the table's path in the request
    table_ids: set[str] = field(default_factory=set)


def resolve_tables(request: Request, scope: Scope, load: bool = True) -> Provenance:
    """Pin every reference, and with `load` give it its frame. Return where the tables came from."""
    provenance = Provenance()
    loaded: dict[tuple[str, str], pd.DataFrame] = {}
    for path, table in request.tables().items():
        source = table.source
        if isinstance(source, list):
            digest = hashlib.sha256(pydantic_core.to_json(source)).hexdigest()
            provenance.inputs[path] = {"row_count": len(source), "sha256": digest}
            continue
        try:
            stored, digest = stored_table(source, scope)
        except RefusalError as error:
            kind = UnknownReferenceError if error.status == 404 else InputError
            raise kind(Fault("unknown_reference", str(error), field=path)) from None
        if load:
            same = stored.id, source.model_dump_json()
            if same not in loaded:
                loaded[same] = _load(stored, source, path, scope)
            table.frame = loaded[same].copy(deep=False)
        row_count = stored.row_count if table.frame is None else len(table.frame)
        origin = source.model_dump(exclude_defaults=True)
        provenance.inputs[path] = origin | {"row_count": row_count, "sha256": digest}
        provenance.table_ids.add(stored.id)
    return provenance


def _load(stored: StoredTable, source: Reference, path: str, scope: Scope) -> pd.DataFrame:
    reader = TableReader(scope.database, stored, source.filters(), f"{path}.where.")
    try:
        frame = Answer(reader, source, getattr(source, "table", "")).frame()
    except InputError as error:
        raise InputError(*(replace(f, field=f"{path}.{f.field}") for f in error.faults)) from None
    if frame.empty and (source.where or stored.row_count):
        message = "No row of that table matches."
        raise InputError(Fault("empty_table", message, field=f"{path}.where"))
    return frame


def stored_table(source: RunReference | DatasetReference, scope: Scope) -> tuple[StoredTable, str]:
    if isinstance(source, RunReference):
        stored = table_of(Runs(scope).get(source.run), source.table)
        return stored, stored.sha256
    version = Datasets(scope).get(source.dataset, source.version)
    source.version = version.version
    return version.table, version.sha256
