"""Read columns of labels, each distinct value once."""

import re
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from censal.errors import Fault, Faults, quotable
from censal.numerics.arrays import Ints, Mask
from censal.vocabulary.dates import date_parser
from censal.vocabulary.spellings import (
    MAX_TEXT_LENGTH,
    SEX_WORDS,
    UNKNOWN,
    AmbiguousError,
    fold,
    parse_sex,
    sex_parser,
)
from censal_service.files.grid import matches, to_mask
from censal_service.files.hints import Hints, doubt
from censal_service.files.meaning.fields import Field
from censal_service.files.meaning.headings import DATE_ORDER_ADVICE, GROUPED_YEAR, YEAR
from censal_service.files.meaning.spellings import (
    file_age_parser,
    first_days,
    start_of_period,
    without_code,
)
from censal_service.files.numbers import FOOTNOTE
from censal_service.files.vocabulary import TOTAL, UNITS_OF_PEOPLE, UNKNOWN_SEX, is_total, word_set

Parser = Callable[[str], str]

# ="05001" and =CONCATENAR(0,5) are how files keep a spreadsheet from dropping zeros.
_TEXT_FORMULA = r'^="(.*)"$'
_JOINING_FORMULA = re.compile(r"=concat\w*\((.*)\)", re.IGNORECASE)
_GUARDED_TEXT = r"^'('*[=+\-@]|[0-9]+$)"
_CHILDREN = {
    **dict.fromkeys(word_set("boys garcon garcons knabe knaben drenge gutter pojkar"), "male"),
    **dict.fromkeys(word_set("girls fille filles madchen piger jenter flickor"), "female"),
}
_BARE_YEAR = re.compile(
    rf"(?:(?:censo|census|ano) (?:de )?)?({YEAR})(?:\.0| ?[per]| ?[-/] ?{YEAR})?"
)


def distinct_labels(values: Sequence[str | None] | pd.Index) -> pd.Categorical:
    """Texts as categories, with a blank for None and for empty text."""
    texts = pd.Series(values, dtype="str")
    blank = texts == ""
    codes, distinct = pd.factorize(texts.mask(blank) if blank.any() else texts)
    return pd.Categorical.from_codes(codes, pd.Index(distinct, dtype="str"), validate=False)


def recode(labels: pd.Categorical, values: Sequence[str | None] | pd.Index) -> pd.Categorical:
    """Replace each category by its value."""
    return distinct_labels(values).take(labels.codes, allow_fill=True)


def constant(label: str, length: int) -> pd.Categorical:
    return pd.Categorical.from_codes(np.zeros(length, np.int8), pd.Index([label], dtype="str"))


def blanks(length: int) -> pd.Categorical:
    return pd.Categorical.from_codes(np.full(length, -1, np.int8), pd.Index([], dtype="str"))


def text_labels(column: Field, rows: Ints) -> pd.Categorical:
    """A column as text, without what was added to get it safely through a spreadsheet."""
    labels = column.cells.labels()
    texts = written = pa.array(labels.categories, pa.string())
    if not pc.all(pc.string_is_ascii(texts)).as_py():
        texts = pc.utf8_normalize(pc.replace_substring_regex(texts, "[\u200b\ufeff]", ""), "NFC")
        # Beside `San Luis`, the same with a space that does not break is no other place.
        plain = pc.utf8_normalize(texts, "NFKC")
        texts = pc.if_else(pc.is_in(plain, texts), plain, texts)
    if column.cells.from_csv and any(to_mask(pc.starts_with(texts, c)).any() for c in "='"):
        texts = pa.array(map(_joined, texts.to_pylist()), pa.string())
        texts = pc.replace_substring_regex(texts, _TEXT_FORMULA, r"\1")
        texts = pc.replace_substring_regex(texts, _GUARDED_TEXT, r"\1")
    bad = matches(texts, r"[\x00-\x08\x0b\x0c\x0e-\x1f]")
    bad |= pc.utf8_length(texts).to_numpy() > MAX_TEXT_LENGTH
    message = f"Use up to {MAX_TEXT_LENGTH:,} characters, and no control characters."
    if bad.any():
        with Faults() as faults:
            fault = Fault("invalid_text", message)
            _complain(column, labels, rows, bad[labels.codes], fault, faults)
    if texts is written and column.cells.filled.all():
        return labels
    return recode(labels, pd.Index(texts.to_pandas()))


def _joined(text: str) -> str:
    formula = _JOINING_FORMULA.fullmatch(text)
    if not formula:
        return text
    parts = [part.strip() for part in re.split("[,;]", formula[1])]
    return "".join((p.lstrip("0") or "0") if p.isdecimal() else p.strip('"') for p in parts)


def parse_labels(
    column: Field, rows: Ints, parse: Parser, labels: pd.Categorical | None = None
) -> pd.Categorical:
    """Parse a column, or the `labels` that were taken from it."""
    labels = text_labels(column, rows) if labels is None else labels
    values: list[str | None] = []
    problems: dict[Fault, list[int]] = {}
    for code, text in enumerate(labels.categories):
        try:
            values.append(parse(text))
        except ValueError as error:
            values.append(None)
            problems.setdefault(_fault_for(column, error, labels), []).append(code)
    with Faults() as faults:
        for fault, codes in problems.items():
            _complain(column, labels, rows, np.isin(labels.codes, codes), fault, faults)
    return recode(labels, values)


def _fault_for(column: Field, error: ValueError, labels: pd.Categorical) -> Fault:
    if column.name == "sex":
        example = _as_in(labels.categories)
        message = (
            "Which sex this stands for is not known. Say so with the hint `sex`, as in "
            f"`{example}`, or write female and male."
        )
        return Fault("ambiguous_file", message, field="sex")
    if isinstance(error, AmbiguousError) and column.name != "age":
        return Fault("ambiguous_file", DATE_ORDER_ADVICE, field="date_order")
    message = f"{error} If this column is not `{column.name}`, say what it is with `column`."
    return Fault(f"invalid_{column.name if column.name in ('age', 'date') else 'value'}", message)


def _as_in(codes: pd.Index) -> str:
    """Hints for these codes, by the commonest custom."""
    usual = {"1": "male", "2": "female", "0": TOTAL, "3": TOTAL, "9": UNKNOWN_SEX}
    hints = (f"sex={code}:{sex}" for code, sex in usual.items() if code in codes)
    return "&".join(hints) or "sex=M:female"


def _complain(
    column: Field, labels: pd.Categorical, rows: Ints, bad: Mask, fault: Fault, faults: Faults
) -> None:
    def fault_at(position: int) -> Fault:
        row, name = int(rows[position]) + 1, str(quotable(column.reference))
        value = quotable(labels[position])
        return Fault(fault.code, fault.message, None, row, name, fault.field, value)

    faults.add_each(np.flatnonzero(bad), fault_at)


def dimension_parser(name: str, header: str, texts: Sequence[str], hints: Hints) -> Parser:
    """Reads dates, sexes or ages. A total is TOTAL, and a bare year stays a year."""
    texts = [
        without_code(text).rstrip("+:") if name == "sex" else without_code(text) for text in texts
    ]
    if name == "date":
        parse = _date_parser(texts, hints)
    else:
        parse = _sex_parser(header, texts, hints) if name == "sex" else file_age_parser(texts)

    def parse_or_total(text: str) -> str:
        text = re.sub(FOOTNOTE, "", without_code(text)).lstrip(". ") or text
        return TOTAL if is_total(text) else parse(text)

    return parse_or_total


def _date_parser(texts: Sequence[str], hints: Hints) -> Parser:
    parse = date_parser(texts, hints.date_order)
    months = first_days(texts)
    return lambda text: (
        months.get(text) or start_of_period(fold(text)) or bare_year(text) or parse(text)
    )


def bare_year(text: str) -> str | None:
    """The year in `2010`, `2.010` or `Censo 2010`."""
    if re.match(GROUPED_YEAR, folded := fold(text)):
        return re.sub("[^0-9]", "", folded)
    return year[1] if (year := _BARE_YEAR.fullmatch(folded)) else None


def _sex_parser(header: str, texts: Sequence[str], hints: Hints) -> Parser:
    parse = sex_parser(texts)
    legend = re.findall(r"([0-9a-z]) ?[=:] ?([a-z]+)", fold(header))  # as in `Sexo (1=Hombre...`
    codes = dict.fromkeys(UNITS_OF_PEOPLE, TOTAL) | _CHILDREN
    codes |= {code: SEX_WORDS[word] for code, word in legend if word in SEX_WORDS}
    for hint in (hint for hint in hints.sex if ":" in hint):
        code, _, sex = fold(hint).rpartition(":")
        try:
            codes[code] = sex if sex in (TOTAL, UNKNOWN_SEX) else parse_sex(sex)
        except ValueError:
            code = ""
        if not code:
            message = "Write a code, a colon and female, male, total or unknown, as in `M:female`."
            raise doubt("sex", message, "invalid_hint", value=hint)

    def parse_code(text: str) -> str:
        folded = fold(text)
        return codes.get(folded) or (
            UNKNOWN_SEX if UNKNOWN.fullmatch(folded) else parse(text.rstrip("+:"))
        )

    return parse_code
