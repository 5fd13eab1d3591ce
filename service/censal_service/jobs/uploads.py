"""Read a user's file, and store it as a version of a dataset."""

from functools import cache

from censal.tabular.columns import Kind
from censal_service.analyses import all_analyses
from censal_service.files.reading import Hints, Reading, ReadLimits, TooLargeError, read_file
from censal_service.jobs.memory import releasing_memory
from censal_service.problems import OverLimitError
from censal_service.settings import Settings
from censal_service.store.chunks import encode_table
from censal_service.store.database import Scope
from censal_service.store.datasets import Datasets, Upload
from censal_service.store.schema import DatasetVersion


@cache
def known_columns() -> dict[str, Kind]:
    """Every column that some analysis gives or takes."""
    analyses = all_analyses().values()
    results = [table for analysis in analyses for table in analysis.result_tables]
    inputs = [table for analysis in analyses for table in analysis.input_tables().values()]
    return {column.name: column.kind for table in results + inputs for column in table.columns}


@releasing_memory()
def read_upload(data: bytes, hints: Hints, settings: Settings) -> Reading:
    limits = ReadLimits(settings.max_unpacked_bytes, settings.max_workbook_cells)
    try:
        return read_file(data, hints, limits, known_columns())
    except TooLargeError as error:
        raise OverLimitError(str(error)) from None


@releasing_memory()
def store_upload(
    name: str,
    data: bytes,
    hints: Hints,
    scope: Scope,
    settings: Settings,
    pulled_by: str | None = None,
) -> tuple[DatasetVersion, bool]:
    """Return the dataset's latest version, and whether this file made it."""
    datasets = Datasets(scope)
    upload = Upload(data, hints.model_dump(mode="json", exclude_defaults=True))
    if same := datasets.unchanged(name, upload):
        return same, False
    reading = read_upload(data, hints, settings)
    table = encode_table(reading.frame, reading.kinds)
    version = datasets.add(name, upload, table, reading.report.model_dump(mode="json"), pulled_by)
    return version, version.table_id == table.record.id
