"""Turn the body of a grid into a long table in Censal's vocabulary."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from censal.numerics.arrays import Floats, Ints, Mask
from censal.tabular.checks import PARSERS
from censal.tabular.columns import Kind
from censal.tabular.labels import categories
from censal.vocabulary.spellings import fold
from censal_service.files import vocabulary as vocab
from censal_service.files.checks.detail import settle_totals
from censal_service.files.checks.overlaps import outline_without_overlaps
from censal_service.files.checks.subtotals import Outline, check_subtotals, find_subtotals
from censal_service.files.hints import Hints, ReadLimits, doubt
from censal_service.files.layout.finding import Layout
from censal_service.files.meaning.captions import refuse_repeats
from censal_service.files.meaning.date_parts import join_date_parts
from censal_service.files.meaning.dating import Calendar
from censal_service.files.meaning.fields import DIMENSIONS, PLACE_NAMES, Field, Role, with_role
from censal_service.files.meaning.headings import measure_named_in
from censal_service.files.meaning.labels import (
    dimension_parser,
    distinct_labels,
    parse_labels,
    text_labels,
)
from censal_service.files.meaning.long_table import (
    PLACE,
    ROW,
    LongTable,
    first_rows,
    group_numbers,
    melt,
)
from censal_service.files.meaning.measures import main_measure, name_measures
from censal_service.files.meaning.places import (
    Places,
    has_text,
    read_places,
    says_total,
    unique_areas,
)
from censal_service.files.meaning.stubs import fill_merged, split_stub
from censal_service.files.meaning.values import ValueReader
from censal_service.files.report import Report


class Tidier:
    """Carries one table through its steps."""

    def __init__(
        self,
        fields: list[Field],
        layout: Layout,
        known: Mapping[str, Kind],
        hints: Hints,
        report: Report,
    ) -> None:
        self._fields, self._rows, self._titles = fields, layout.body, layout.titles
        self._layout = layout
        self._known, self._hints, self._report = known, hints, report
        # A table that is headed in Censal's own words has no merged cells and no outline.
        keys = with_role(fields, Role.PLACE, Role.DIMENSION)
        has_area = any(column.name == "area" for column in keys)
        self._tidy = (
            len(layout.header) == 1
            and all(fold(c.title) == c.name if c.name else has_area for c in keys)
            and not any(column.title.isdecimal() for column in fields)
        )

    def table(self, limits: ReadLimits) -> LongTable:
        fields, hints, report = self._fields, self._hints, self._report
        labels = self._labels()
        join_date_parts(labels)
        if len(self._layout.sections) > 1 and hints.table is None:
            refuse_repeats(self._layout, labels)
        name_measures(fields, self._titles, hints, report)
        values = with_role(fields, Role.VALUE)
        self._name_the_rest(with_role(fields, Role.LABEL))
        places = {c: cells for c, cells in labels.items() if c.role is Role.PLACE}
        others = {c.name: self._parse(c, cells) for c, cells in labels.items() if c not in places}
        indent = self._indent(places)
        place = self._number_places(places, indent, others)

        read = ValueReader(values, self._rows, self._known, hints, report).read(self._titles)
        frame = melt(
            pd.DataFrame({ROW: self._rows, PLACE: place, **others}, copy=False), read, limits
        )
        classes = self._classes(others, place)
        keys = [PLACE, *(name for name in DIMENSIONS if name in frame), *classes]
        table = LongTable(frame, keys, main_measure(values))
        self._drop_blanks(table, {column.name for column in values})
        self._set_dates(table)
        if "sex" in frame or "age" in frame:
            table.total_places = _total_places(places, place)
        settle_totals(table, [c for c in classes if self._is_foreign(c)], self._tidy, report)
        self._add_urban_and_rural(table)
        if places:
            self._set_areas(table, places, first_rows(place), indent)
        return table

    def _labels(self) -> dict[Field, pd.Categorical]:
        columns = with_role(self._fields, Role.PLACE, Role.DIMENSION, Role.DATE_PART, Role.LABEL)
        labels = {column: text_labels(column, self._rows) for column in columns}
        if self._tidy:
            return labels
        first_value = min((c.position for c in with_role(self._fields, Role.VALUE)), default=0)
        stub = {column: labels[column] for column in columns if column.position < first_value}
        fill_merged(stub)
        labels |= stub
        for column in stub:
            is_caption = column.position < 0
            if not is_caption and (not column.is_numeric or column.name == "age"):
                labels |= self._split(column, labels)
        return {
            column: cells for column, cells in labels.items() if column.role is not Role.IGNORED
        }

    def _split(
        self, column: Field, labels: dict[Field, pd.Categorical]
    ) -> dict[Field, pd.Categorical]:
        """The columns that a mixed stub stands for. They take its place among the fields."""
        parts = split_stub(column, labels[column])
        if not parts or parts.keys() & {other.name for other in labels if other is not column}:
            return {}
        roles = dict.fromkeys(DIMENSIONS, Role.DIMENSION) | {"area": Role.PLACE}
        made = {
            Field(
                column.position,
                column.header,
                column.cells,
                roles.get(name, Role.LABEL),
                "" if name == "area" else name,
            ): cells
            for name, cells in parts.items()
        }
        at = self._fields.index(column)
        self._fields[at : at + 1] = made
        column.role = Role.IGNORED
        if "area" in parts:  # A code stands beside its area's name, and not beside what follows.
            starts = np.diff(parts["area"].codes, prepend=-2) != 0
            source = np.flatnonzero(starts)[np.cumsum(starts) - 1]
            made |= {c: labels[c].take(source) for c in labels if c.role is Role.PLACE}
        return made

    def _name_the_rest(self, columns: list[Field]) -> None:
        """Columns that mean nothing to Censal keep their headers, as far as those are free."""
        taken = {column.name for column in self._fields} | {*PLACE_NAMES, *DIMENSIONS}
        for column in columns:
            if not column.name:
                name = vocab.slug(column.hint or column.title) or "column"
                free = name not in taken and name not in self._known and name != "column"
                column.name = name if free else f"{name}_{column.position + 1}"
                taken.add(column.name)
        for name in {*PLACE_NAMES, *DIMENSIONS}:
            if len(named := [c for c in self._fields if c.name == name]) > 1:
                message = f"Two columns would be `{name}`. Give one of them another meaning."
                raise doubt("column", message, column=named[1].reference)

    def _is_foreign(self, name: str) -> bool:
        column = next(column for column in self._fields if column.name == name)
        return not column.hint and not (name in self._known and fold(column.title) == name)

    def _parse(self, column: Field, labels: pd.Categorical) -> pd.Categorical:
        kind = self._known.get(column.name, Kind.TEXT)
        if column.role is Role.DIMENSION:
            texts = labels.categories.tolist()
            parse = dimension_parser(column.name, column.title, texts, self._hints)
            parsed = parse_labels(column, self._rows, parse, labels)
            is_open = not self._tidy and column.name != "date" and parsed.isna().any()
            return _blank_as_total(parsed) if is_open else parsed
        if kind is Kind.TEXT or not kind.is_label:
            return labels
        return parse_labels(column, self._rows, lambda text: str(PARSERS[kind](text)), labels)

    def _indent(self, places: dict[Field, pd.Categorical]) -> Ints:
        """How far each row's name is set in, by spaces or by dots."""
        names = [column for column in places if not column.is_numeric]
        if self._tidy or not names:
            return np.zeros(len(self._rows), dtype=np.intp)
        raw = names[-1].cells.raw
        depth = pc.subtract(pc.utf8_length(raw), pc.utf8_length(pc.utf8_ltrim(raw, " .\xa0\t")))
        starts = np.diff(places[names[-1]].codes, prepend=-2) != 0
        is_own = names[-1].cells.labels().codes.max() == places[names[-1]].codes.max()
        source = np.flatnonzero(starts)[np.cumsum(starts) - 1]
        return depth.to_numpy().astype(np.intp)[slice(None) if is_own else source]

    def _number_places(
        self, places: dict[Field, pd.Categorical], indent: Ints, others: dict[str, pd.Categorical]
    ) -> Ints:
        """A name that comes twice with the same other labels is taken for two places."""
        length = len(self._rows)
        place = group_numbers([indent, *(cells.codes for cells in places.values())], length)
        if self._tidy or not places:
            return place
        case = group_numbers([place, *(cells.codes for cells in others.values())], length)
        return group_numbers([place, pd.Series(case).groupby(case).cumcount().to_numpy()], length)

    def _classes(self, others: dict[str, pd.Categorical], place: Ints) -> list[str]:
        """The labels that divide a place's people, as against those that describe the place."""
        dimensions = [place, *(others[name].codes for name in DIMENSIONS if name in others)]
        labels = {name: cells for name, cells in others.items() if name not in DIMENSIONS}
        cases = group_numbers(dimensions, len(place)) if labels else place
        return [
            name
            for name, cells in labels.items()
            if group_numbers([cases, cells.codes], len(place)).max() > cases.max()
            or (len(cells.categories) == 1 and fold(cells.categories[0]) == vocab.TOTAL)
        ]

    def _is_result(self, table: LongTable) -> bool:
        """Whether it is more than a table of counts, so that each row is meant as it stands."""
        own = {name for name in table.frame.columns if name in self._known}
        return self._tidy and bool(own - {*PLACE_NAMES, *DIMENSIONS, table.main})

    def _drop_blanks(self, table: LongTable, measures: set[str]) -> None:
        """A blank is missing, not zero: it makes no row."""
        spread = {c.name for c in with_role(self._fields, Role.VALUE) if any(c.heading.slot)}
        if not measures or (self._is_result(table) and not spread):
            return
        by_main = table.main == "population" and not self._is_result(table)
        needed = ["population"] if by_main else list(spread or measures)
        table.drop(table.frame[needed].isna().all(axis=1).to_numpy(), "no_data")

    def _add_urban_and_rural(self, table: LongTable) -> None:
        frame, subject = table.frame, measure_named_in(self._titles) or "population"
        has_parts = table.main in ("urban", "rural") and {"urban", "rural"} <= set(frame)
        if has_parts and subject == "population" and not (self._tidy or self._hints.measure):
            frame["population"], table.main = frame["urban"] + frame["rural"], "population"
            self._report.note("classes", "`population` is the sum of `urban` and `rural`.")

    def _set_dates(self, table: LongTable) -> None:
        calendar = Calendar(self._titles, self._hints, self._report)
        dates = calendar.dates_for(table.frame)
        if dates is not None:
            table.frame["date"] = dates
            table.keys = list(dict.fromkeys([*table.keys, "date"]))
        for column in self._fields:
            column.heading.date = column.heading.date and calendar.complete(column.heading.date)

    def _set_areas(
        self, table: LongTable, columns: dict[Field, pd.Categorical], first: Ints, indent: Ints
    ) -> None:
        hints, report = self._hints, self._report
        texts = {column: _texts(cells.take(first)) for column, cells in columns.items()}
        dated = partial(_dated_places, table)
        places = Places(*read_places(texts, dated, self._tidy, hints, report), indent[first])
        self._name_the_rest(list(columns))
        holds_for_all = self._tidy and (places.label == "").any()
        if hints.subtotals == "detect" and not self._is_result(table) and not holds_for_all:
            counts = _counts_by_date(table, len(first)) if table.adds_up else None
            if counts is None:
                outline = find_subtotals(places, None, self._tidy)
            else:
                outline = outline_without_overlaps(places, counts, self._tidy, report)
                check_subtotals(places, counts, outline, report)
            has_rows = np.bincount(table.frame[PLACE], minlength=len(first)) > 0
            _take_parents(places, outline, has_rows)
            if outline.is_sum.any():
                table.drop(outline.is_sum[table.frame[PLACE].to_numpy()], "subtotal")

        area = unique_areas(places, dated, report)
        named = {column.name for column in columns}
        made = {"area": area} if has_text(area) or "area" in named else {}
        if (has_text(places.name) and (places.name != area).any()) or "name" in named:
            made["name"] = places.name
        if has_text(places.parent) or "parent" in named:
            made["parent"] = places.parent
        made |= {c.name: cells for c, cells in texts.items() if c.name not in PLACE_NAMES}
        made |= self._guessed_areas(texts, table)
        place = table.frame[PLACE].to_numpy()
        for name, cells in made.items():
            # Where a column stays as it was written, its categories are made already.
            same = next((c for c in columns if c.name == name and cells.equals(texts[c])), None)
            labels = columns[same].take(first) if same else distinct_labels(pd.Index(cells))
            table.frame[name] = labels.take(place)

    def _guessed_areas(
        self, texts: dict[Field, pd.Series], table: LongTable
    ) -> dict[str, pd.Series]:
        """`oblast` and `schooling` look alike, so such a column also stays under its own header."""
        own = {}
        for column, cells in texts.items():
            is_guess = not column.hint and not column.words & (vocab.PLACE_WORDS | vocab.CODE_WORDS)
            name = vocab.slug(column.title)
            is_free = name and name not in self._known and name not in table.frame
            if column.name == "area" and is_guess and is_free and table.main != "population":
                own[name] = cells
                message = f"{column.title!r} was taken for `area`, and also kept as `{name}`."
                self._report.note(
                    "area", f"{message} If it is no area, give `column={name}:{name}`."
                )
        return own


def _texts(labels: pd.Categorical) -> pd.Series:
    """Labels as plain text, with "" for a blank."""
    return pd.Series(labels.categories.append(pd.Index([""], dtype="str")).take(labels.codes))


def _total_places(columns: dict[Field, pd.Categorical], place: Ints) -> list[int]:
    says = np.zeros(len(place), dtype=bool)
    for cells in columns.values():
        says |= np.append(says_total(cells.categories), False)[cells.codes]
    return np.unique(place[says]).tolist()


def _blank_as_total(labels: pd.Categorical) -> pd.Categorical:
    """Among rows by sex or age, one that names none is their total."""
    return categories(_texts(labels).replace("", vocab.TOTAL))


def _date_codes(table: LongTable) -> Ints:
    if "date" not in table.frame:
        return np.zeros(len(table.frame), dtype=np.intp)
    return table.frame["date"].cat.codes.to_numpy().astype(np.intp) + 1


def _dated_places(table: LongTable) -> pd.DataFrame:
    place, date = table.frame[PLACE].to_numpy(), _date_codes(table)
    first = first_rows(group_numbers([place, date], len(place)))
    return pd.DataFrame({"place": place[first], "date": date[first]})


def _counts_by_date(table: LongTable, size: int) -> Floats:
    """A row per place and a column per date. Past fifty dates, some share a column."""
    cell = _date_codes(table)
    cell %= 50
    width = int(cell.max(initial=0)) + 1
    cell += table.frame[PLACE].to_numpy() * width
    return (
        np.bincount(cell, table.counts, size * width).astype(float, copy=False).reshape(size, width)
    )


def _take_parents(places: Places, outline: Outline, has_rows: Mask) -> None:
    """The subtotal above an area is its parent, unless a column gives it another."""
    if not (outline.above >= 0).any():
        return
    label = places.label.str.replace(r"(?i)^(sub)?total\b\W*((del?|d[oa]) )?", "", regex=True)
    label = label.mask(
        label.str.contains(vocab.TOTAL_PLACE) | label.str.fullmatch("(?i)ge(ne)?ral"), ""
    )
    # A bare `Subtotal` is named by the heading that opens its section.
    heads, first = np.unique(outline.above, return_index=True)
    is_headed = (heads >= 0) & ~has_rows[first] & (label.to_numpy()[heads] == "")
    label.iloc[heads[is_headed]] = label.to_numpy()[first[is_headed]]
    is_parent = np.isin(np.arange(len(label)), outline.above[~outline.is_sum])
    repeated = label.where(is_parent).duplicated(keep=False) & is_parent & (label != "")
    larger = places.code.mask(places.code == "", label.to_numpy()[outline.above])
    label = label.mask(repeated, label + " (" + larger + ")")
    above = pd.Series(np.append(label.to_numpy(), "")[outline.above], dtype="str")
    places.parent = places.parent.mask(places.parent == "", above)
