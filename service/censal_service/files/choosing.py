"""Which members of an archive, sheets of a workbook and blocks of a sheet are to be read.

Several are read with no hint only where they are plainly parts of one table.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial

from censal.errors import InputError
from censal.vocabulary.spellings import fold
from censal_service.files.catalogue import known_columns
from censal_service.files.formats import archives, open_file
from censal_service.files.grid import Grid
from censal_service.files.hints import Hints, ReadLimits, doubt
from censal_service.files.joining import Fit, fit_of
from censal_service.files.layout.finding import find_layout
from censal_service.files.layout.habits import straightened
from censal_service.files.meaning.fields import Role, with_role
from censal_service.files.meaning.roles import read_fields
from censal_service.files.parts import Part
from censal_service.files.report import Report
from censal_service.files.sources import Origin
from censal_service.files.tidying import read_grid
from censal_service.files.vocabulary import NOTES_SHEET

ALL = "all"
_MAX_BLOCKS = 200

Reader = Callable[[], list[Part]]


def parts_of(data: bytes, origin: Origin, hints: Hints, limits: ReadLimits) -> list[Part]:
    archive = archives.unpack(data, origin.file, hints, limits)
    if archive is None:
        return _sheets(data, origin, hints, limits)
    origin = replace(origin, aggregates=archive.aggregates).among(len(archive.members))
    readers = {
        name: partial(_sheets, member, replace(origin, file=name), hints, limits)
        for name, member in archive.members.items()
    }
    parts = _together(readers, "member", hints.member == ALL, limits)
    for part in parts:
        part.report.archive = archive.format
    if archive.passed_over:
        names = ", ".join(map(repr, archive.passed_over[:20]))
        parts[0].report.note("members_left_out", f"These seem to be no tables of figures: {names}.")
    return parts


def _sheets(data: bytes, origin: Origin, hints: Hints, limits: ReadLimits) -> list[Part]:
    with _blaming(origin):
        report = Report(format="csv")
        grids = [straightened(grid) for grid in open_file(data, hints, limits, report)]
        if len(grids) != 1:
            grids = _with_tables(grids, hints)
    origin = origin.among(len(grids))
    readers = {
        name: partial(_blocks, grid, replace(origin, sheet=name), hints, limits, report)
        for grid in grids
        for name in [grid.name or ""]
    }
    return _together(readers, "sheet", hints.sheet == ALL, limits)


def _blocks(
    grid: Grid, origin: Origin, hints: Hints, limits: ReadLimits, report: Report
) -> list[Part]:
    """A sheet as one table; or, where its blocks have other headers, each block as a part."""
    with _blaming(origin):
        try:
            return [read_grid(grid, origin, hints, limits, report)]
        except InputError as error:
            if error.faults[0].code == "several_tables":
                with suppress(InputError):
                    parts = _each_block(grid, origin, hints, limits, report)
                    if len(parts) > 1 and fit_of(parts) is Fit.PLAIN:
                        return parts
            raise


def _each_block(
    grid: Grid, origin: Origin, hints: Hints, limits: ReadLimits, report: Report
) -> list[Part]:
    sections = find_layout(grid, hints.but(table=ALL), known_columns()).sections
    if len(sections) > _MAX_BLOCKS or not any(each.has_other_header for each in sections):
        return []
    origin = origin.among(len(sections))
    limits.check_table(len(sections) * grid.height * len(grid.columns))
    return [
        read_grid(grid, replace(origin, block=n), hints.but(table=n), limits, report)
        for n in range(1, len(sections) + 1)
    ]


def _together(
    readers: Mapping[str, Reader], hint: str, asked: bool, limits: ReadLimits
) -> list[Part]:
    """Read them all, or say which `hint` chooses among them."""
    parts: list[Part] = []
    errors: list[InputError] = []
    for read in readers.values():
        try:
            parts += read()
        except InputError as error:
            if asked:
                raise
            errors.append(error)
        limits.check_table(sum(part.frame.size for part in parts))
    if not parts and len({error.faults[0].field for error in errors}) == 1:
        raise errors[0]  # One hint may settle them all.
    fit = Fit.PLAIN if len(readers) == 1 or asked else Fit.NONE if errors else fit_of(parts)
    if fit is Fit.PLAIN:
        return parts
    message = f"Several {hint}s hold tables. Choose one with the hint `{hint}`: {_list(readers)}."
    if fit is Fit.DOUBTFUL:
        message += f" If they are parts of one table, give `{hint}=all`."
    raise doubt(hint, message)


@contextmanager
def _blaming(origin: Origin) -> Iterator[None]:
    """Name the part in its faults, where there are several."""
    try:
        yield
    except InputError as error:
        if not origin.is_part:
            raise
        faults = (replace(fault, table=str(origin) or None) for fault in error.faults)
        raise InputError(*faults, count=error.count) from None


def _with_tables(grids: Sequence[Grid], hints: Hints) -> list[Grid]:
    promise = [_promise(grid, hints) for grid in grids]
    best = [grid for grid, score in zip(grids, promise, strict=True) if score == max(promise) > 0]
    if not best:
        names = _list(grid.name or "" for grid in grids)
        message = f"No sheet seems to hold a table. Choose one with the hint `sheet`: {names}."
        raise doubt("sheet", message)
    return best


def _promise(grid: Grid, hints: Hints) -> int:
    """2 for a sheet with figures, 1 for one with only labels, and 0 for notes or nothing."""
    if NOTES_SHEET.match(fold(grid.name)):
        return 0
    try:
        # A sheet's tables are told apart once it is chosen.
        layout = find_layout(grid, hints.but(table=ALL), known_columns())
        fields = read_fields(grid, layout, Hints())
    except InputError:  # It may be the table that is wanted, and must not be passed over.
        return 2 * (sum(column.typed.sum() for column in grid.columns) > 10)
    if len(layout.body) == 0 or not with_role(fields, Role.PLACE, Role.DIMENSION, Role.VALUE):
        return 0
    return 2 if any(column.sample for column in with_role(fields, Role.VALUE)) else 1


def _list(named: Iterable[str]) -> str:
    return ", ".join(map(repr, list(named)[:50]))
