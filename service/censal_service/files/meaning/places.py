"""Make `area`, `name` and `parent` from a file's columns of codes and names."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from censal.numerics.arrays import Ints, Mask
from censal_service.files import vocabulary as vocab
from censal_service.files.meaning.codes import (
    holds_codes,
    identifying,
    joined,
    split_code,
    tidy_codes,
    within,
)
from censal_service.files.meaning.fields import Field
from censal_service.files.numbers import FOOTNOTE

_LARGE = vocab.word_set("estado state uf entidad region regiao pais country")


@dataclass(frozen=True)
class Places:
    """A row for each place, in the file's order. Blanks are ""."""

    code: pd.Series
    name: pd.Series
    parent: pd.Series
    indent: Ints

    def take(self, rows: Ints) -> "Places":
        code, name, parent = (
            texts.iloc[rows].reset_index(drop=True) for texts in (self.code, self.name, self.parent)
        )
        return Places(code, name, parent, self.indent[rows])

    @property
    def label(self) -> pd.Series:
        """What to call each place as a parent, or in a message."""
        return _either(self.name, self.code)

    @property
    def area(self) -> pd.Series:
        return _either(self.code, self.name)


def _either(texts: pd.Series, otherwise: pd.Series) -> pd.Series:
    blank = texts == ""
    return otherwise if blank.all() else texts.mask(blank, otherwise) if blank.any() else texts


def has_text(texts: pd.Series) -> bool:
    return bool((texts != "").any())


def says_total(texts: pd.Series | pd.Index) -> Mask:
    """The labels that say that they stand for other areas. Codes are spared the search."""
    says = np.asarray((texts != "") & ~texts.str.isdigit()).copy()
    if says.any():
        says[says] = texts[says].str.contains(vocab.TOTAL_PLACE)
    return says


def names_levels(labels: pd.Index) -> bool:
    """Whether these are kinds of place, such as `Región` and `Provincia`."""
    words = (set(vocab.words_of(label)) for label in labels)
    return 1 < len(labels) < 20 and all(each and each <= vocab.KINDS_OF_PLACE for each in words)


def read_places(
    columns: dict[Field, pd.Series], indent: Ints, dated: Callable[[], pd.DataFrame], tidy: bool
) -> tuple[Places, dict[Field, str]]:
    """The places, and what each column that had no name was used for.

    `dated` gives the `place` and the `date` of each pair of them that the file holds.
    """
    blank = pd.Series("", next(iter(columns.values())).index, dtype="str")
    named = {column.name: column for column in columns if column.name}
    free = {column: texts for column, texts in columns.items() if not column.name}
    codes = {c: tidy_codes(texts) for c, texts in free.items() if holds_codes(c, texts)}
    names = {column: texts for column, texts in free.items() if column not in codes}
    code, name = (columns[named[key]] if key in named else blank for key in ("area", "name"))

    parts = [] if "area" in named else identifying(codes, columns, dated())
    used = dict.fromkeys(parts[-1:], "area")
    if parts:
        code = joined([codes[part] for part in parts])
    fineness = {c: (_areas_in(texts), not c.words & _LARGE) for c, texts in names.items()}
    finest = max(reversed(names), key=fineness.__getitem__, default=None)
    if finest and "name" not in named and _goes_with(names[finest], code, finest, parts):
        name, used[finest] = _tidy_names(names.pop(finest)), "name" if has_text(code) else "area"
    if not has_text(code) and not has_text(name) and codes:
        last = list(codes)[-1]
        code, used[last] = codes[last], "area"
    if not has_text(code):
        code, name = split_code(name)
        for column in reversed(names) if has_text(code) else ():
            outer, names[column] = split_code(names[column])
            code = within(outer, code)
    may_be_names = "area" in named and not tidy and not has_text(name)
    if may_be_names and not holds_codes(named["area"], code):
        code, name = blank, _tidy_names(code)

    if "parent" in named:
        return Places(code, name, columns[named["parent"]], indent), used
    larger = {c: texts for c, texts in (codes | names).items() if c not in used}
    totals = [says for says in map(says_total, [name, *larger.values()]) if not says.all()]
    is_area = ~np.any([np.zeros(len(name), dtype=bool), *totals], axis=0)
    if parent := _parent(larger, code + name, is_area):
        return Places(code, name, _tidy_names(larger[parent]), indent), used | {parent: "parent"}
    return Places(code, name, blank, indent), used


def _areas_in(names: pd.Series) -> int:
    distinct = names.drop_duplicates()
    return int(((distinct != "") & ~distinct.str.contains(vocab.TOTAL_PLACE)).sum())


def _tidy_names(texts: pd.Series) -> pd.Series:
    """Names without the dots that indent them or lead on, or their calls to footnotes."""
    texts = texts.str.replace(r"^[.\s]+|\s*(?:\.{3}|…)[.…\s]*$", "", regex=True)
    texts = texts.str.replace(r"\s+", " ", regex=True)
    bare = texts.str.replace(f"(?:{FOOTNOTE})+$", "", regex=True)
    return bare if bare.nunique() == texts.nunique() else texts


def _goes_with(names: pd.Series, code: pd.Series, column: Field, parts: list[Field]) -> bool:
    """Whether these are the names of the areas that have these codes, and not of larger ones."""
    own = (column.words & vocab.PLACE_WORDS) - vocab.ANY_LEVEL
    same_level = bool(parts and own & parts[-1].words)
    return same_level or names.nunique() > 0.5 * code.nunique()


def _parent(larger: dict[Field, pd.Series], area: pd.Series, is_area: Mask) -> Field | None:
    """The finest of the other columns that holds several areas; by name rather than by code."""

    @cache
    def rank(column: Field) -> tuple[int, bool, bool, int]:
        texts = larger[column]
        in_full = texts.str.len().mean() > 3
        return _areas_in(texts[is_area]), not column.is_numeric, in_full, column.position

    def is_level(column: Field) -> bool:
        is_finest = rank(column)[0] >= area[area != ""].nunique() > 3
        is_a_setting = rank(column)[0] == 1 and column.is_numeric
        is_a_setting &= not column.words & vocab.PLACE_WORDS
        return rank(column)[0] > 0 and not (is_finest or is_a_setting or is_local_code(column))

    def is_local_code(column: Field) -> bool:
        """It starts again in each larger area, and there tells the areas apart."""
        others = (t for c, t in larger.items() if c is not column and not c.is_numeric)
        pairs = ((larger[column] + " " + texts)[is_area].nunique() for texts in others)
        return (
            column.is_numeric and is_area.sum() > 3 and any(n > 0.95 * is_area.sum() for n in pairs)
        )

    return max(filter(is_level, larger), key=rank, default=None)
