"""Read a user's files, and store them as a version of a dataset."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import pandas as pd

from censal.errors import Fault
from censal_service.files.formats.archives import pack
from censal_service.files.reading import (
    Hints,
    Reading,
    ReadLimits,
    Report,
    Source,
    TooLargeError,
    read_files,
)
from censal_service.jobs.inputs import UnknownReferenceError
from censal_service.jobs.memory import releasing_memory
from censal_service.problems import ConflictError, NotFoundError, OverLimitError
from censal_service.settings import Settings
from censal_service.store.chunks import encode_table
from censal_service.store.database import Scope
from censal_service.store.datasets import Datasets, Upload
from censal_service.store.schema import DatasetVersion
from censal_service.store.tables import TableReader

# Parts that are added at the same moment take turns: each is read again if another got in first.
_TRIES = 10


@dataclass(frozen=True)
class Delivery:
    """Files for a dataset, and what is to be done with them."""

    dataset: str
    sources: Sequence[Source]
    hints: Hints
    add: bool = False
    match_to: str | None = None


@releasing_memory()
def read_upload(
    sources: Sequence[Source],
    hints: Hints,
    settings: Settings,
    add_to: Reading | None = None,
    match_to: pd.DataFrame | None = None,
) -> Reading:
    limits = ReadLimits(settings.max_unpacked_bytes, settings.max_workbook_cells)
    try:
        return read_files(sources, hints, limits, add_to=add_to, match_to=match_to)
    except TooLargeError as error:
        raise OverLimitError(str(error)) from None


def preview_upload(delivery: Delivery, scope: Scope, settings: Settings) -> Reading:
    return _read(delivery, _earlier(delivery, scope), _reference(delivery, scope), scope, settings)


@releasing_memory()
def store_upload(
    delivery: Delivery, scope: Scope, settings: Settings, pulled_by: str | None = None
) -> tuple[DatasetVersion, bool]:
    """Return the dataset's latest version, and whether these files made it."""
    datasets, reference = Datasets(scope), _reference(delivery, scope)
    upload = _as_upload(delivery, reference)
    for _ in range(_TRIES):
        if same := datasets.unchanged(delivery.dataset, upload):
            return same, False
        earlier = _earlier(delivery, scope)
        if delivery.add:
            upload = replace(upload, follows=earlier.version if earlier else 0)
        reading = _read(delivery, earlier, reference, scope, settings)
        table = encode_table(reading.frame, reading.kinds)
        report = reading.report.model_dump(mode="json")
        try:
            version = datasets.add(delivery.dataset, upload, table, report, pulled_by)
        except ConflictError:
            continue
        return version, version.table_id == table.record.id
    raise ConflictError("Other parts are being added to this dataset. Send this one again.")


def _read(
    delivery: Delivery,
    earlier: DatasetVersion | None,
    reference: DatasetVersion | None,
    scope: Scope,
    settings: Settings,
) -> Reading:
    add_to = match_to = None
    if earlier:
        add_to = Reading(_frame(earlier, scope), Report.model_validate(earlier.report))
    if reference:
        match_to = _frame(reference, scope)
    reading = read_upload(delivery.sources, delivery.hints, settings, add_to, match_to)
    reading.report.added_to = earlier.version if earlier else None
    if len(delivery.sources) > 1:
        reading.report.archive = "zip"
    return reading


def _frame(version: DatasetVersion, scope: Scope) -> pd.DataFrame:
    return TableReader(scope.database, version.table).frame()


def _earlier(delivery: Delivery, scope: Scope) -> DatasetVersion | None:
    try:
        return Datasets(scope).get(delivery.dataset) if delivery.add else None
    except NotFoundError:
        return None


def _reference(delivery: Delivery, scope: Scope) -> DatasetVersion | None:
    try:
        return Datasets(scope).get(delivery.match_to) if delivery.match_to else None
    except NotFoundError as error:
        fault = Fault("unknown_reference", str(error), field="match_to")
        raise UnknownReferenceError(fault) from None


def _as_upload(delivery: Delivery, reference: DatasetVersion | None) -> Upload:
    """The original, and all that it was read with. Several files are kept as a zip."""
    hints = delivery.hints.model_dump(mode="json", exclude_defaults=True)
    if delivery.add:
        hints["add"] = True
    if reference:
        hints |= {"match_to": delivery.match_to, "match_to_version": reference.version}
    if len(delivery.sources) == 1:
        (only,) = delivery.sources
        # A year in its name may date a file, so the same bytes under another are another upload.
        named = {"filename": only.name} if re.search(r"[0-9]{4}", only.name) else {}
        return Upload(only.data, named | hints | only.hints)
    files: dict[str, Source] = {}
    for number, source in enumerate(delivery.sources, start=1):
        name = source.name or str(number)
        files[f"{number}/{name}" if name in files else name] = source
    if own := {name: source.hints for name, source in files.items() if source.hints}:
        hints["files"] = own
    return Upload(pack({name: source.data for name, source in files.items()}), hints)
