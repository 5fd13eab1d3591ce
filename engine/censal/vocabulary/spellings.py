"""How offices spell words in Spanish, Portuguese and English, and the words for sex."""

import re
import unicodedata
from collections.abc import Callable, Iterable

# Longer text is no date, sex or age, and is not worth matching against patterns.
MAX_LABEL_LENGTH = 80
MAX_TEXT_LENGTH = 1000

_SEX_WORDS = {
    "female": "female females woman women fem femenino femenina feminino feminina mujer mujeres "
    "mulher mulheres femmes femmine weiblich frauen vrouwen kvinnor kvinner kvinder "
    "frau naiset konur",
    "male": "male males man men masc masculino masculina hombre hombres varon varones homem homens "
    "hommes maschi mannlich manner mannen menn mænd mann miehet karlar",
}
SEX_WORDS = {word: sex for sex, words in _SEX_WORDS.items() for word in words.split()}
# M is left out: it is mujer or mulher beside H or V, and male or masculino beside F or W.
SEX_LETTERS = {"f": "female", "w": "female", "h": "male", "v": "male"}

UNKNOWN = re.compile(
    r"(edad |idade |age |sexo |sex )?(unknown|unspecified|not (stated|specified|reported)"
    r"|(no|nao|sin|sem) (especifica|declara|informa|indica|determina|consta)\w*"
    r"|(ignorad|desconocid|desconhecid|indeterminad)[oa]s?|se ignora|ign|n[./]? ?e\.?|unk"
    r"|sin datos?|sem dados?|no sabe|not known)"
)

_CONTROL_CHARACTER = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff]")
_DASHES = str.maketrans("‐‑‒–—−", "------")  # noqa: RUF001
_ACCENTS = re.compile("[\u0300-\u036f\u200b\ufeff]")


class AmbiguousError(ValueError):
    """A value has two readings, and the rest of its column does not tell which is meant."""


def fold(value: object) -> str:
    """Text without case, accents or stray spaces."""
    text = str(value)
    if not text.isascii():
        text = _ACCENTS.sub("", unicodedata.normalize("NFKD", text)).translate(_DASHES)
    return " ".join(text.casefold().split())


def parse_text(value: object) -> str:
    # A spreadsheet or a JSON writer may have turned the code 5001 into 5001.0.
    text = str(int(value) if isinstance(value, float) and value.is_integer() else value).strip()
    if len(text) > MAX_TEXT_LENGTH or _CONTROL_CHARACTER.search(text):
        raise ValueError(f"Use up to {MAX_TEXT_LENGTH:,} characters, and no control characters.")
    # An accented letter has two spellings in Unicode, and both must name the same area.
    return unicodedata.normalize("NFC", text)


def parse_sex(value: object) -> str:
    """Return `female` or `male`."""
    text = fold(value).rstrip(".")
    if text == "m":
        raise AmbiguousError("M alone may mean male or mujer. Write female or male.")
    words = [word for word in re.split(r"[ /]+", text) if word not in ("sexo", "sex")]
    sexes = {SEX_LETTERS.get(text) or SEX_WORDS.get(word, "") for word in words}
    if sexes not in ({"female"}, {"male"}):
        raise ValueError("Use one of: female, male.")
    return sexes.pop()


def sex_parser(column: Iterable[object]) -> Callable[[object], str]:
    """A `parse_sex` for the values of one column, where M is the sex that the others are not."""
    spelled = {fold(value).rstrip(".") for value in column}
    by_letter = {SEX_LETTERS[text] for text in spelled if text in SEX_LETTERS}
    others = by_letter or {SEX_WORDS[text] for text in spelled if text in SEX_WORDS}
    remaining = {"female", "male"} - others

    def parse(value: object) -> str:
        if len(remaining) == 1 and fold(value).rstrip(".") == "m":
            return next(iter(remaining))
        return parse_sex(value)

    return parse
