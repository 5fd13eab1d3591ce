"""Make `area`, `name` and `parent` from a file's columns of codes and names."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from censal.numerics.arrays import Ints, Mask
from censal.vocabulary.spellings import fold
from censal_service.files import vocabulary as vocab
from censal_service.files.grid import is_ascending
from censal_service.files.hints import Hints
from censal_service.files.meaning.fields import Field
from censal_service.files.numbers import FOOTNOTE
from censal_service.files.report import Report

# Gives the `place` and the `date` of each pair of them that the file holds.
Dated = Callable[[], pd.DataFrame]

_CODE = r"[A-Z]{0,4}[ .-]?[0-9][0-9A-Z .-]*"
# A spreadsheet may give codes a separator of thousands.
_GROUPED_CODE = "[0-9]{1,3}([,\xa0][0-9]{3})*"
_LARGE = vocab.word_set("estado state uf entidad region regiao pais country")
_CODE_AND_NAME = r"^(?:([0-9]+) ?[ .:-]|([0-9A-Z]{1,12}):) ?(\pL.*)$"


@dataclass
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


def _either(texts: pd.Series, otherwise: pd.Series) -> pd.Series:
    blank = texts == ""
    return otherwise if blank.all() else texts.mask(blank, otherwise) if blank.any() else texts


def has_text(texts: pd.Series) -> bool:
    return bool((texts != "").any())


def says_total(texts: pd.Series | pd.Index) -> Mask:
    """The labels that say that they stand for other areas. Codes are spared the search."""
    says = np.asarray((texts != "") & ~texts.str.isdigit()).copy()
    says[says] = texts[says].str.contains(vocab.TOTAL_PLACE)
    return says


def names_levels(labels: pd.Index) -> bool:
    """Whether these are kinds of place, such as `Región` and `Provincia`."""
    words = (set(vocab.words_of(label)) for label in labels)
    return 1 < len(labels) < 20 and all(each and each <= vocab.KINDS_OF_PLACE for each in words)


def read_places(
    columns: dict[Field, pd.Series], dated: Dated, tidy: bool, hints: Hints, report: Report
) -> tuple[pd.Series, pd.Series, pd.Series]:
    """The code, name and parent of each place. Columns that are used get their `name`."""
    blank = pd.Series("", next(iter(columns.values())).index, dtype="str")
    named = {column.name: column for column in columns if column.name}
    free = {column: texts for column, texts in columns.items() if not column.name}
    codes = {c: _tidy_codes(texts) for c, texts in free.items() if _holds_codes(c, texts)}
    names = {column: texts for column, texts in free.items() if column not in codes}
    code, name = (columns[named[key]] if key in named else blank for key in ("area", "name"))

    parts = [] if "area" in named else _identifying(codes, columns, dated())
    if parts:
        code = _joined([codes[part] for part in parts])
        parts[-1].name = "area"
    fineness = {c: (_areas_in(texts), not c.words & _LARGE) for c, texts in names.items()}
    finest = max(reversed(names), key=fineness.__getitem__, default=None)
    if finest and "name" not in named and _goes_with(names[finest], code, finest, parts):
        name, finest.name = _tidy_names(names.pop(finest)), "name" if has_text(code) else "area"
    if not has_text(code) and not has_text(name) and codes:
        last = list(codes)[-1]
        code, last.name = codes[last], "area"
    if not has_text(code):
        code, name = _split_code(name)
        for column in reversed(names) if has_text(code) else ():
            outer, names[column] = _split_code(names[column])
            code = _within(outer, code)
    if (
        "area" in named
        and not tidy
        and not has_text(name)
        and not _holds_codes(named["area"], code)
    ):
        code, name = blank, _tidy_names(code)

    last_part = named.get("area") or next(reversed(parts), None)
    if hints.code_width:
        code = code.mask(code.str.isdigit(), code.str.zfill(hints.code_width))
    elif not (tidy and last_part and last_part.cells.marked_as_text):
        code = _restore_zeros(code, report)
    larger = {c: texts for c, texts in (codes | names).items() if not c.name}
    if "parent" in named:
        return code, name, columns[named["parent"]]
    totals = [says for says in map(says_total, [name, *larger.values()]) if not says.all()]
    is_area = ~np.any([np.zeros(len(name), dtype=bool), *totals], axis=0)
    return code, name, _parent(larger, code + name, is_area, blank)


def _areas_in(names: pd.Series) -> int:
    distinct = names.drop_duplicates()
    return int(((distinct != "") & ~distinct.str.contains(vocab.TOTAL_PLACE)).sum())


def _holds_codes(column: Field, texts: pd.Series) -> bool:
    given = texts[texts != ""]
    if given.str.match(r"[0-9]+[ .:-]+[A-Z]{3}").mean() > 0.5:  # 110002 ARIQUEMES
        return False
    return given.str.fullmatch(f"{_CODE}|{_GROUPED_CODE}").mean() > 0.6 or (
        bool(column.words & vocab.CODE_WORDS)
        and given.str.fullmatch(r"[^a-z\s]{1,12}").mean() > 0.8
    )


def _tidy_codes(texts: pd.Series) -> pd.Series:
    """`01 001` and `5001.0` are 01001 and 5001."""
    if texts.str.fullmatch(r"[0-9]+\.0|").all():
        return texts.str.removesuffix(".0")
    if texts.str.fullmatch(_GROUPED_CODE + "|").all():
        return texts.str.replace("[^0-9]", "", regex=True)
    return texts.mask(texts.str.fullmatch("[0-9 ]+"), texts.str.replace(" ", ""))


def _split_code(texts: pd.Series) -> tuple[pd.Series, pd.Series]:
    """The codes and the names in a column such as `001 Asientos`. Without codes, they are blank."""
    given = texts[(texts != "") & ~texts.str.contains(vocab.TOTAL_PLACE)]
    if not given.str.match(_CODE_AND_NAME).mean() >= 0.5:
        return pd.Series("", texts.index, dtype="str"), texts
    code = texts.str.replace(_CODE_AND_NAME, r"\1\2", regex=True).where(lambda c: c != texts, "")
    return code, texts.str.replace(_CODE_AND_NAME, r"\3", regex=True)


def _within(outer: pd.Series, code: pd.Series) -> pd.Series:
    """Codes that start again in each larger area take its code before them."""
    both = (outer != "") & (code != "")
    has_it = code[both].str.slice(0, outer.str.len().max()) == outer[both]
    return code if has_it.all() else code.mask(both, outer + code)


def _tidy_names(texts: pd.Series) -> pd.Series:
    """Names without the dots that indent them, or their calls to footnotes."""
    texts = texts.str.replace(r"^[.\s]+", "", regex=True).str.replace(r"\s+", " ", regex=True)
    bare = texts.str.replace(f"(?:{FOOTNOTE})+$", "", regex=True)
    return bare if bare.nunique() == texts.nunique() else texts


def _identifying(
    codes: dict[Field, pd.Series], columns: dict[Field, pd.Series], dated: pd.DataFrame
) -> list[Field]:
    """The column of codes that tells areas apart, or the columns that do so together."""
    if not codes:
        return []
    order = list(codes)
    has_code = np.any([texts != "" for texts in codes.values()], axis=0)
    dated = dated[has_code[dated["place"]]]

    def told_apart(texts: list[pd.Series]) -> int:
        keys = {str(at): pd.factorize(text)[0][dated["place"]] for at, text in enumerate(texts)}
        return len(pd.DataFrame({**keys, "date": dated["date"]}).drop_duplicates())

    everything = told_apart(list(columns.values()))
    single = max(reversed(order), key=lambda c: (codes[c].nunique(), codes[c].str.len().max()))
    choices = [[single], *(order[start:] for start in reversed(range(len(order) - 1)))]
    scores = [told_apart([codes[column] for column in choice]) for choice in choices]
    # A few codes may repeat, as where the country and its first region are both 1.
    if max(scores) < 0.9 * everything:
        return []
    parts = choices[int(np.argmax(scores))]
    # In the file of one state, a municipality has the code that it has in the national file.
    for state in order[: order.index(parts[0])][-1:]:
        stem = codes[state].iloc[0].lstrip("0")
        is_outer = state.words & vocab.PLACE_WORDS - {"region", "division"}
        has_it = codes[parts[0]].str.lstrip("0").str.startswith(stem).mean() > 0.8
        if is_outer and codes[state].nunique() == 1 and not has_it:
            parts = [state, *parts]
    return parts


def _joined(parts: list[pd.Series]) -> pd.Series:
    if len(parts) == 1:
        return parts[0]
    padded = [part.mask(part != "", part.str.zfill(part.str.len().max())) for part in parts]
    return sum(padded[1:], padded[0])


def _goes_with(names: pd.Series, code: pd.Series, column: Field, parts: list[Field]) -> bool:
    """Whether these are the names of the areas that have these codes, and not of larger ones."""
    own = (column.words & vocab.PLACE_WORDS) - vocab.ANY_LEVEL
    same_level = bool(parts and own & parts[-1].words)
    return same_level or names.nunique() > 0.5 * code.nunique()


def _restore_zeros(code: pd.Series, report: Report) -> pd.Series:
    """Pad 5001 where it stands among codes such as 11001. Serial numbers are left alone."""
    length = code.str.len().where(code.str.isdigit(), 0)
    widths = set(length.unique()) - {0}
    if len(widths) < 2:
        return code
    with_zeros = set(length[code.str.startswith("0")].unique())
    short = {w for w in widths - with_zeros if w + 1 in widths and w - 1 not in widths}
    if not any(width >= 3 or width + 1 in with_zeros for width in short):
        return code
    short -= {width for width in short if width + 2 in widths and width + 1 not in with_zeros}
    padded = code.mask(length.isin(short), "0" + code)
    if changed := int((padded != code).sum()):
        example = padded[padded != code].iloc[0]
        message = f"{changed:,} codes, such as {example}, were given back their leading zero."
        report.note("zeros_restored", f"{message} With `code_width=1` they stay as written.")
    return padded


def _parent(
    larger: dict[Field, pd.Series], area: pd.Series, is_area: Mask, blank: pd.Series
) -> pd.Series:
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

    chosen = max(filter(is_level, larger), key=rank, default=None)
    if chosen is None:
        return blank
    chosen.name = "parent"
    return _tidy_names(larger[chosen])


def unique_areas(places: Places, dated_places: Dated, report: Report) -> pd.Series:
    """Each place's `area`. A name that two places have at one date takes its parent's with it."""
    area = _either(places.code, places.name)
    if is_ascending(area) or not has_text(places.parent) or area.is_unique:
        return area
    dated = dated_places()
    at = dated["place"].to_numpy()
    spelled = {parent: fold(parent).rstrip(".") for parent in places.parent.unique()}
    held = pd.DataFrame(
        {
            "area": pd.factorize(area)[0][at],
            "date": dated["date"].to_numpy(),
            "parent": pd.factorize(places.parent.map(spelled))[0][at],
        }
    )
    held = held[(places.parent != "").to_numpy()[at]].drop_duplicates()
    clashing = at[held.index[held.duplicated(["area", "date"])]]
    shared = area.isin(area.iloc[clashing]) & (places.parent != "") & (area != "")
    if not shared.any():
        return area
    qualified = area.mask(shared, area + " (" + places.parent + ")")
    message = f"{shared.sum():,} areas share a name, and have their parent's added to it"
    report.note("shared_names", f"{message}, as in {qualified[shared].iloc[0]!r}.")
    return qualified
