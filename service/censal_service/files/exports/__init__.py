"""Tables as files: CSV, workbooks, Parquet, Arrow, SDMX-CSV and JSON-stat."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from censal.errors import Fault, InputError
from censal.tabular.columns import Column, Kind, Table
from censal_service.arrow_types import plain_schema
from censal_service.files.exports.arrow_export import DateType, arrow_chunks
from censal_service.files.exports.csv_export import Dialect, csv_chunks
from censal_service.files.exports.portals import json_stat, sdmx_chunks
from censal_service.files.exports.translation import path_in_words, translated, value_in_words
from censal_service.files.exports.wide_export import Batches, widen
from censal_service.files.exports.xlsx_export import MAX_COLUMNS, MAX_ROWS, Sheet, xlsx_chunks
from censal_service.languages import LANGUAGE_PATTERN, Language, language_of

Format = Literal["csv", "xlsx", "parquet", "arrow", "sdmx", "jsonstat"]
Kinds = Mapping[str, Kind]

_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
MEDIA_TYPES = {
    "csv": "text/csv; charset=utf-8",
    "xlsx": _XLSX,
    "parquet": "application/vnd.apache.parquet",
    "arrow": "application/vnd.apache.arrow.stream",
    "sdmx": "application/vnd.sdmx.data+csv; version=2.0.0",
    "jsonstat": "application/json",
}
_MAX_LISTED_ROWS = 1000


class ExportOptions(BaseModel):
    """How a table is laid out in a file."""

    model_config = ConfigDict(use_attribute_docstrings=True)

    layout: Literal["long", "wide"] = "long"
    """In a file, `long` gives a row for each date, and `wide` a column for each date."""
    dialect: Dialect = "standard"
    """For CSV. `spanish` opens rightly in a spreadsheet set to Spanish or Portuguese: it has
    semicolons, decimal commas and a byte-order mark, and keeps `05001` and `5-9` as text."""
    date_type: DateType = "text"
    """For Parquet and Arrow. Dates are ISO `text`, or of the type `date`."""
    lang: str | None = Field(None, pattern=LANGUAGE_PATTERN)
    """For CSV and workbooks. Write headings, labels and warnings in plain `en`, `es` or `pt`. Left
    out, they are the API's own names."""


@dataclass(frozen=True)
class Export:
    media_type: str
    extension: str  # without the dot
    chunks: Iterator[bytes]


def export_table(
    format: Format, name: str, kinds: Kinds, batches: Batches, options: ExportOptions
) -> Export:
    """One table as a file. Whatever would make it fail is raised here, before the first chunk."""
    if options.layout == "wide" and format not in ("sdmx", "jsonstat"):
        kinds, batches = widen(kinds, batches)
    say = language_of(options.lang) if options.lang else None
    if format == "xlsx":
        return _workbook([_table_sheet(name, kinds, batches, say)])
    media_type = MEDIA_TYPES[format]
    if format == "parquet" or format == "arrow":
        chunks = arrow_chunks(format, kinds, batches(), options.date_type)
        return Export(media_type, "arrows" if format == "arrow" else format, chunks)
    if format == "sdmx":
        return Export(media_type, "csv", sdmx_chunks(name, kinds, batches))
    if format == "jsonstat":
        return Export(media_type, "json", iter([json_stat(name, kinds, batches)]))
    if say:
        kinds, batches = translated(kinds, batches, say)
    return Export(media_type, format, csv_chunks(plain_schema(kinds), batches(), options.dialect))


def export_workbook(
    tables: Sequence[tuple[str, Kinds, Batches]],
    request: Mapping[str, Any],
    inputs: Mapping[str, Any],
    warnings: Sequence[Mapping[str, Any]],
    options: ExportOptions | None = None,
) -> Export:
    """A whole run: a sheet for each table, then its assumptions, inputs and warnings."""
    if options and options.layout == "wide":
        tables = [(name, *_wide_if_possible(kinds, batches)) for name, kinds, batches in tables]
    if options and options.lang:
        return _workbook(_sheets_in(language_of(options.lang), tables, request, inputs, warnings))
    tables = [
        ("warnings_by_area" if name == "warnings" else name, kinds, rows)
        for name, kinds, rows in tables
    ]
    settings = [(path, _cell(value)) for path, value in _settings(request)]
    # A forecast has a table of its own by that name.
    title = "request" if any(name == "assumptions" for name, *_ in tables) else "assumptions"
    described = [{"input": path, **source} for path, source in inputs.items()]
    return _workbook(
        [
            *(_table_sheet(*table) for table in tables),
            Sheet(title, ("field", "value"), settings, widths={"field": 40}),
            _records_sheet("inputs", ("input",), described),
            _records_sheet("warnings", ("code", "message", "count", "areas"), warnings),
        ]
    )


def _sheets_in(
    say: Language,
    tables: Sequence[tuple[str, Kinds, Batches]],
    request: Mapping[str, Any],
    inputs: Mapping[str, Any],
    warnings: Sequence[Mapping[str, Any]],
) -> list[Sheet]:
    """The same for a reader. The table of warnings, which names their areas, serves for both."""

    def sheet(name: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> Sheet:
        return Sheet(name, header, rows, widths=dict.fromkeys(header, 45))

    sheets = [_table_sheet(*table, say) for table in tables]
    choices = [
        (path_in_words(path, say), value_in_words(value, say))
        for path, value in _settings(request)
        if value is not None and path.rpartition(".")[0] not in inputs
    ]
    if say.code != "en":
        choices.append((say.t("Notes"), say.t("This translation was made by a language model.")))
    sources = [(path_in_words(path, say), value_in_words(of, say)) for path, of in inputs.items()]
    sheets += [
        sheet(say.t("Choices"), (say.term("name"), say.term("value")), choices),
        sheet(say.t("Inputs"), (say.term("table"), say.t("Source")), sources),
    ]
    if warnings and "warnings" not in (name for name, _, _ in tables):
        rows = [(say.message(w["code"], w["message"]), ", ".join(w["areas"])) for w in warnings]
        sheets.append(sheet(say.t("Warnings"), (say.term("message"), say.t("Areas")), rows))
    return sheets


def export_template(tables: Mapping[str, Table], lang: str | None = None) -> Export:
    """A blank sheet for each input table, and one that says what goes in each column."""
    say = language_of(lang) if lang else None
    sheets = [
        Sheet(
            path_in_words(path, say) if say else path,
            [column.name for column in table.columns],
            text_columns=[column.name for column in table.columns if column.kind.is_label],
            labels={column.name: say.term(column.name) for column in table.columns} if say else {},
        )
        for path, table in tables.items()
    ]
    columns = [(path, column) for path, table in tables.items() for column in table.columns]
    return _workbook([*sheets, _guide_in(say, columns) if say else _guide(columns)])


def _guide(columns: Sequence[tuple[str, Column]]) -> Sheet:
    rows = [
        (path, column.name, column.kind.value, "yes" if column.required else "no", description)
        for path, column in columns
        for description in [" ".join([column.description, ", ".join(column.choices)]).strip()]
    ]
    header = ("table", "column", "kind", "required", "description")
    return Sheet("notes", header, rows, widths={"description": 100})


def _guide_in(say: Language, columns: Sequence[tuple[str, Column]]) -> Sheet:
    def row(path: str, column: Column) -> Sequence[str]:
        choices = ", ".join(f"{choice} ({say.term(choice)})" for choice in column.choices)
        return (
            path_in_words(path, say),
            say.term(column.name),
            say.term(column.kind.value),
            say.t("Yes") if column.required else say.t("No"),
            f"{say.message('', column.description)} {choices}".strip(),
        )

    header = [
        *map(say.term, ("table", "column", "kind")),
        say.t("Required"),
        say.t("What it holds"),
    ]
    rows = [row(*each) for each in columns]
    if say.code != "en":
        rows.append((say.t("This translation was made by a language model."),))
    widths = dict(zip(header, (28, 36, 14, 14, 100), strict=True))
    return Sheet(say.t("Notes"), header, rows, widths=widths)


def _workbook(sheets: Sequence[Sheet]) -> Export:
    return Export(_XLSX, "xlsx", xlsx_chunks(sheets))


def _wide_if_possible(kinds: Kinds, batches: Batches) -> tuple[Kinds, Batches]:
    try:
        return widen(kinds, batches)
    except InputError:
        return kinds, batches


def _table_sheet(name: str, kinds: Kinds, batches: Batches, say: Language | None = None) -> Sheet:
    length = 0
    for batch in batches():
        length += len(batch)
        if length >= MAX_ROWS or len(kinds) > MAX_COLUMNS:
            message = (
                f"A sheet holds {MAX_ROWS - 1:,} rows of {MAX_COLUMNS:,} columns, and this table "
                "has more. Ask for format=csv or format=parquet, for layout=wide, or filter it."
            )
            raise InputError(Fault("too_long_for_a_sheet", message, name, field="format"))
    if say:
        name, (kinds, batches) = say.term_or_text(name), translated(kinds, batches, say)
    rows = (
        row
        for batch in batches()
        for part in batch.cast(plain_schema(kinds)).to_batches(4096)
        for row in zip(*(column.to_pylist() for column in part.columns), strict=True)
    )
    widths = {say.term("name"): 28, say.term("message"): 100} if say else {"name": 28}
    return Sheet(name, list(kinds), rows, widths=widths)


def _records_sheet(name: str, first: Sequence[str], records: Sequence[Mapping[str, Any]]) -> Sheet:
    header = list(dict.fromkeys([*first, *(key for record in records for key in record)]))
    rows = [[_cell(record.get(key)) for key in header] for record in records]
    return Sheet(name, header, rows, widths={"code": 24, "message": 100})


def _settings(node: object, path: str = "") -> Iterator[tuple[str, object]]:
    """A request as a row for each value, and for each object of a list."""
    if isinstance(node, Mapping) and node:
        for key, child in node.items():
            yield from _settings(child, f"{path}.{key}" if path else key)
    elif isinstance(node, list) and len(node) > _MAX_LISTED_ROWS:
        yield path, f"{len(node):,} entries, which are kept in the run's request."
    elif isinstance(node, list) and any(isinstance(item, Mapping) for item in node):
        yield from ((f"{path}.{position}", item) for position, item in enumerate(node))
    else:
        yield path, node


def _cell(value: object) -> object:
    if isinstance(value, list | tuple):
        return ", ".join(str(_cell(item)) for item in value)
    return json.dumps(value, ensure_ascii=False) if isinstance(value, Mapping) else value
