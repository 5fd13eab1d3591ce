"""The codes of areas, as files write them: in pieces, beside names, or without zeros."""

import re
from decimal import Decimal

import numpy as np
import pandas as pd

from censal.errors import Fault, InputError, quotable
from censal_service.files import vocabulary as vocab
from censal_service.files.meaning.draft import Draft
from censal_service.files.meaning.fields import Field, Role
from censal_service.files.meaning.labels import recode
from censal_service.files.report import warning

_CODE = r"[A-Z]{0,4}[ .-]?[0-9][0-9A-Z .-]*"
# A spreadsheet may give codes a separator of thousands.
_GROUPED_CODE = "[0-9]{1,3}([,\xa0][0-9]{3})*"
WITH_EXPONENT = r"[1-9](?:[.,]([0-9]+))?E\+([01][0-9])"
_LIKE_THOUSANDS = "[1-9][0-9]{0,2}([.,\xa0\u202f][0-9]{3})*"
_AS_TEXT = "Save the column as text."
_CODE_AND_NAME = r"^(?:([0-9]+) ?[ .:-]|([0-9A-Z]{1,12}):) ?(\pL.*)$"


def holds_codes(column: Field, texts: pd.Series) -> bool:
    given = texts[texts != ""]
    if given.str.match(r"[0-9]+[ .:-]+[A-Z]{3}").mean() > 0.5:  # 110002 ARIQUEMES
        return False
    return given.str.fullmatch(f"{_CODE}|{_GROUPED_CODE}").mean() > 0.6 or (
        bool(column.words & vocab.CODE_WORDS)
        and given.str.fullmatch(r"[^a-z\s]{1,12}").mean() > 0.8
    )


def tidy_codes(texts: pd.Series) -> pd.Series:
    """`01 001` and `5001.0` are 01001 and 5001."""
    if texts.str.fullmatch(r"[0-9]+\.0|").all():
        return texts.str.removesuffix(".0")
    if texts.str.fullmatch(_GROUPED_CODE + "|").all():
        return texts.str.replace("[^0-9]", "", regex=True)
    return texts.mask(texts.str.fullmatch("[0-9 ]+"), texts.str.replace(" ", ""))


def split_code(texts: pd.Series) -> tuple[pd.Series, pd.Series]:
    """The codes and the names in a column such as `001 Asientos`. Without codes, they are blank."""
    given = texts[(texts != "") & ~texts.str.contains(vocab.TOTAL_PLACE)]
    if not given.str.match(_CODE_AND_NAME).mean() >= 0.5:
        return pd.Series("", texts.index, dtype="str"), texts
    code = texts.str.replace(_CODE_AND_NAME, r"\1\2", regex=True).where(lambda c: c != texts, "")
    return code, texts.str.replace(_CODE_AND_NAME, r"\3", regex=True)


def within(outer: pd.Series, code: pd.Series) -> pd.Series:
    """Codes that start again in each larger area take its code before them."""
    both = (outer != "") & (code != "")
    has_it = code[both].str.slice(0, outer.str.len().max()) == outer[both]
    return code if has_it.all() else code.mask(both, outer + code)


def identifying(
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


def joined(parts: list[pd.Series]) -> pd.Series:
    if len(parts) == 1:
        return parts[0]
    padded = [part.mask(part != "", part.str.zfill(part.str.len().max())) for part in parts]
    return sum(padded[1:], padded[0])


def with_lost_zeros(code: pd.Series) -> pd.Series:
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
    return code.mask(length.isin(short), "0" + code)


def mend_codes(draft: Draft) -> Draft:
    """Undo what a spreadsheet made of codes that it took for numbers, or else point it out."""
    for column, labels in draft.labels.items():
        texts = labels.categories
        if column.role is not Role.PLACE or not column.is_numeric or texts.str.isdigit().all():
            continue
        if not column.cells.marked_as_text and texts.str.fullmatch(r"[0-9]+\.0").all():
            mended = recode(labels, texts.str.removesuffix(".0"))
        elif texts.str.fullmatch(WITH_EXPONENT).any():
            mended = recode(labels, _without_exponents(column, texts))
        else:
            is_left = column.name or texts.str.contains(".", regex=False).any()
            if is_left and texts.str.fullmatch(_LIKE_THOUSANDS).all():
                message = f"Codes such as {texts.max()!r} seem to have a separator of thousands."
                draft = draft.saying(warning("codes_as_numbers", f"{message} {_AS_TEXT}"))
            continue
        draft = draft.changing({column: column.but(labels=mended)})
    return draft


def _without_exponents(column: Field, texts: pd.Index) -> list[str]:
    """9.9001E+04 is 99001, but 9.90E+04 has lost digits."""
    found = {text: parts for text in texts if (parts := re.fullmatch(WITH_EXPONENT, text))}
    if all(len(parts[1] or "") < int(parts[2]) for parts in found.values()):
        message = f"A spreadsheet has cut these codes short. {_AS_TEXT}"
        name, value = str(quotable(column.reference)), quotable(next(iter(found)))
        raise InputError(Fault("invalid_value", message, column=name, value=value))
    return [f"{Decimal(t.replace(',', '.')):.0f}" if t in found else t for t in texts]
