"""Numbers as offices write them: `1,234`, `1.234,5`, `1 234`, `-` and `...`."""

import re
from collections.abc import Iterable
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from censal.numerics.arrays import Floats, Mask
from censal.vocabulary.spellings import fold
from censal_service.files.grid import Cells, bytes_of, matches, to_mask

_SPACES = " '’\xa0\u202f\u2009"  # noqa: RUF001
_DASH = re.compile(r"-{1,3}")
_NO_DATA = re.compile(
    r"\.+|/{2,3}|\*+|:( ?@?[a-z]{1,2})?|\(?(x|n[./]? ?[acde]\.?|s[./]? ?[di]\.?)\)?"
    r"|nan|null|none|<na>|#n/[ad]|\[[cxz]\]"
    r"|sin (datos?|informacion)|sem (dados?|informacao)|no (disponible|aplica)|not available"
)
# A call to a footnote, or a flag such as p for provisional.
FOOTNOTE = (
    r"\s*\[[Nn]ot[ae] ?[0-9]+\]|"  # as the ONS writes them
    r"\s*\((?:[0-9]{1,2}|[a-z¹²³⁴⁵]|\*+)\)|\s*\*+|\s+[0-9a-z]/|[¹²³⁴⁵]"
)
_LETTERS = "[bcdefnprsuziEF]{1,3}"  # as Eurostat and Statistics Canada flag figures
_FLAGS = re.compile(
    rf"^\((?:[0-9]|[a-z]|\*+)\)\s*(?=[0-9])"
    rf"|(?<=[0-9])(?:{FOOTNOTE}|\s{_LETTERS}|\s?%)$"
)
_UNFLAGGED = re.compile("[0-9.,]{1,100}")
_LOOKS_NUMERIC = re.compile(rf"[-+−]?[.,]?[0-9][0-9.,{_SPACES}]*([eE][-+]?[0-9]+)?")
# These could be thousands or decimals.
_TWO_READINGS = r"^[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}$"
_PLAIN = str.maketrans("−–０１２３４５６７８９．，", "--0123456789.,")  # noqa: RUF001
_SAMPLE_SIZE = 2000
_ENOUGH_TO_TELL = 5

OTHER_MARK = {".": ",", ",": "."}


def _pattern(decimal: str) -> str:
    grouped = rf"[1-9][0-9]{{0,2}}([{OTHER_MARK[decimal]}{_SPACES}][0-9]{{3}})+"
    number = rf"([0-9]+|{grouped})([{decimal}][0-9]+)?|[{decimal}][0-9]+"
    return rf"^[-+]?({number})([eE][-+]?[0-9]{{1,3}})?$"


def _bare(text: str) -> str:
    if _UNFLAGGED.fullmatch(text):
        return text
    return _FLAGS.sub("", text[:100].translate(_PLAIN))


def is_number(text: str) -> bool:
    return _LOOKS_NUMERIC.fullmatch(_bare(text)) is not None


def is_marker(text: str) -> bool:
    """Whether this stands for zero, or for no data."""
    folded = fold(text)
    return bool(_DASH.fullmatch(folded) or _NO_DATA.fullmatch(folded))


class WrittenNumbers:
    """A column of numbers. What its points and commas mean is decided from the whole of it."""

    def __init__(self, cells: Cells) -> None:
        self._cells = cells
        self._digits = to_mask(pc.ascii_is_decimal(cells.text))
        self._written = cells.filled & ~cells.typed & ~self._digits
        self._texts = _where(cells.text, self._written)
        self._sample = pa.array(map(_bare, self._texts[:_SAMPLE_SIZE].to_pylist()), pa.string())

    @property
    def has_marks(self) -> bool:
        return bool(matches(self._sample, "[0-9][.,][0-9]").any()) or (
            len(self._texts) > _SAMPLE_SIZE and bool(matches(self._texts, "[.,][0-9]").any())
        )

    def decimal_shown(self) -> str | None:
        """The decimal mark, if cells such as `1.234.567` or `0,5` can be read in only one way."""
        for texts in (self._sample, self._texts):
            point, comma = (matches(texts, _pattern(mark)) for mark in ".,")
            if (point != comma).any():
                return "." if (point & ~comma).sum() >= (comma & ~point).sum() else ","
        return None

    def first_in_doubt(self) -> int | None:
        """The position of the first cell that could be thousands or decimals."""
        doubtful = matches(self._texts, _TWO_READINGS.removesuffix("$") + "($|[^0-9.,])")
        return int(np.flatnonzero(self._written)[doubtful][0]) if doubtful.any() else None

    def decimal_likely(
        self, mark: str, is_count: bool, separator: str | None, columns: int
    ) -> str | None:
        """The decimal mark of `columns` like this, where each `mark` has three digits after it."""
        customary = {",": ".", ";": ","}.get(separator or "")
        lengths = pc.binary_length(self._cells.text).to_numpy()[self._digits & ~self._cells.typed]
        if not is_count:
            return customary
        if (lengths > 3).any() and mark == customary:  # Other thousands have no mark.
            return None
        # Fractions of people would not come out whole just when they are under a thousand.
        plain = len(lengths) > 0 or self._cells.typed.any()
        many = len(self._texts) * columns >= _ENOUGH_TO_TELL and mark != customary
        return OTHER_MARK[mark] if plain or many or mark == separator else None

    def read(self, decimal: str, dash: float) -> tuple[Floats, Mask, Mask]:
        """The numbers, the cells that are not numbers, and the cells that were dashes."""
        values = np.full(len(self._written), np.nan)
        plain = self._cells.filled & ~self._written
        values[plain] = _where(self._cells.text, plain).cast(pa.float64()).to_numpy()
        written = _to_floats(self._texts, decimal)
        bad, dashes = np.isinf(values), np.zeros(len(values), dtype=bool)
        odd = ~np.isfinite(written)
        if odd.any():
            encoded = pc.dictionary_encode(self._texts.filter(odd))
            distinct, code = encoded.dictionary.to_pylist(), encoded.indices.to_numpy()
            flagged = _to_floats(pa.array(map(_bare, distinct), pa.string()), decimal)
            is_dash, no_data = _all_matching(_DASH, distinct), _all_matching(_NO_DATA, distinct)
            written[odd] = np.where(is_dash, dash, flagged)[code]
            rows = np.flatnonzero(self._written)[odd]
            bad[rows] = ~(np.isfinite(flagged) | is_dash | no_data)[code]
            dashes[rows] = is_dash[code]
        values[self._written] = written
        return values, bad, dashes


def _where(texts: pa.Array, wanted: Mask) -> pa.Array:
    return texts if wanted.all() else texts.filter(wanted)


def _all_matching(pattern: re.Pattern[str], texts: Iterable[str]) -> Mask:
    return np.array([pattern.fullmatch(fold(text)) is not None for text in texts])


def _has_only_digits_and_points(texts: pa.Array) -> bool:
    """A quick look at the bytes, which spares a clean column the pattern."""
    characters = bytes_of(texts)
    in_range = len(characters) > 0 and ord(".") <= characters.min() <= characters.max() <= ord("9")
    return bool(in_range) and not to_mask(pc.ends_with(texts, ".")).any()


def _to_floats(texts: pa.Array, decimal: str) -> Floats:
    """NaN where a text is not a number with this decimal mark."""
    if decimal == "." and _has_only_digits_and_points(texts):
        with suppress(pa.ArrowInvalid):  # as for `...` or `1.234.567`
            return np.array(texts.cast(pa.float64()))
    valid = matches(texts, _pattern(decimal))
    numbers = texts.filter(valid)
    grouping = f"[+{OTHER_MARK[decimal]}{_SPACES}]"
    if matches(numbers, grouping).any():
        numbers = pc.replace_substring_regex(numbers, grouping, "")
    values = np.full(len(texts), np.nan)
    values[valid] = pc.replace_substring(numbers, decimal, ".").cast(pa.float64()).to_numpy()
    return values
