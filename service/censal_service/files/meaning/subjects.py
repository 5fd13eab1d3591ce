"""What a title says that its table counts, and of which sex."""

import re
from collections.abc import Collection, Sequence

from censal.vocabulary.spellings import SEX_WORDS, fold
from censal_service.files import vocabulary as vocab
from censal_service.files.vocabulary import (
    DERIVED,
    FILLER,
    MEASURES,
    OTHER_SUBJECTS,
    word_set,
    words_of,
)

UNKNOWN_MEASURE = "value"

_RATE = r"(tasas?|taxas?)"
_FLOW = (
    r"^([0-9]+: )?(flujo de )?{}migra(tions?|cion(es)?|cao|coes)"
    r"($| (by|por|segun|from|to|procedentes?|con destino|exterior(es)?)\b)"
)
_NAMED_MEASURES = {
    "person_years": r"years lived (in|between)|^nlx\b",
    "mx": rf"^n?mx\b|death rates \(period|age.specific (death|mortality) rate"
    rf"|{_RATE} (especificas?|centra\w+) de mortalidad",
    "qx": r"^n?qx\b|probability of dying between ages",
    "life_expectancy": r"life expectancy at birth|e(speran[zc]a|xpectativa) de vida a[lo] nas?cer",
    "tfr": rf"total fertility rate|{_RATE} (global de fecundidade?|de fecundidade? total)",
    "asfr": rf"age.specific fertility"
    rf"|{_RATE} (especificas? de fecundidad|de fecundidade? por [ei]dad)",
    "crude_birth_rate": rf"crude birth rate|birth rate, crude|{_RATE} (brutas? )?de natalidad",
    "crude_death_rate": rf"crude death rate|death rate, crude|{_RATE} brutas? de mortalidad",
    "exposure": r"exposures? to risk",
    "net_migration": r"^net immigration\b",
    "immigrants": _FLOW.format("i[mn]?"),
    "emigrants": _FLOW.format("e"),
}
# In English the subject is the last noun: `Population density`, `Death rates`.
_QUALIFIED = re.compile(
    r"\b(population|births?|deaths?|migration) (density|growth|rates?|ratios?|shares?)\b"
    r"|^[^,]*(, \w+)? \([^)]*% of"
    r"|^movimiento natural de la poblacion|^(un)?employed (persons|people)"
    r"|^[^,(]* (per|por|je|pour) 10[0 .,]+ (inhabitants|habitant|einwohner|population)"
)
_BY = re.compile(r",? \b(?:por|by|seg[uú]n|segundo|per)\b", re.IGNORECASE)
_OF_PEOPLE = word_set(
    """censo censos census censal censales censitario censitarios conteo contagem padron
    demografica demograficas demograficos demografia demography demographic poblacional
    poblacionales populacional poblaciones populations empadronados censados recenseados"""
)
# These say nothing of what is counted.
_NEUTRAL = FILLER.union(
    vocab.KINDS_OF_PLACE,
    vocab.DATE_WORDS,
    vocab.AGE_WORDS,
    vocab.RESIDENCE,
    SEX_WORDS,
    word_set(
        """cuadro quadro tabla tabela table anexo resultados results datos dados cifras figures
    serie series evolucion evolucao distribucion distribuicao distribution estructura
    composicion definitivos definitivas preliminares provisionales oficiales official final
    finales generales historica historicos anual anuales annual proyectadas estimadas
    projecoes projections para for from to entre between con with un una resumen summary
    consulta periodo hasta desde municipales municipais principales basicos revision enero
    junio julio
    estadisticas estatisticas statistics indicadores indicators tabulados cuadros tables units"""
    ),
)
# Eurostat's tables say what they count only by their codes.
_TABLE_CODES = {
    "deaths": r"\bdemo[_ ](r[_ ])?(mage[cr]|mweek|mwk|mmonth|deaths)",
    "births": r"\bdemo[_ ](r[_ ])?(fa[gs]e|fmonth|fordager|births)",
}
# So a column of labels shows that its rows are events.
_OF_EVENTS = {
    "deaths": r"causas? (basica )?d[ea] (la )?(muerte|defuncion|morte)|\b(cid|cie|icd).?10"
    r"|fall?ecid[oa]|\b(defuncion|obito)\b|of death",
    "births": r"\b(madre|mae|mother)\b(?! tongue)",
}
_OF_SOME_AGES = re.compile(
    r"\b([0-9]{1,2} (anos |years )?(y mas|o mas|ou mais|e mais|and over|or over)"
    r"|(menores de|menos de|under) (un|[0-9]{1,2}) (anos?|years?)"
    r"|[0-9]{1,2} (a|to) [0-9]{1,2} (anos|years)|age[sd] [0-9]{1,2}(-[0-9]{1,2}| and above))\b"
)
_OF_A_CLASS = re.compile(
    r"\b((poblacion|populacao) (indigena|extranjera|estrangeira|ocupada|economicamente)"
    r"|(poblacion|populacao) (urbana|rural)(?! ?[,/-]| [ye] )"
    r"|(?<!and )(indigenous|foreign|foreign.born|urban|rural) population"
    r"|(defunciones|muertes|obitos) (fetales|fetais|infantiles|infantis|matern[ao]s)"
    r"|(fo?etal|infant|maternal) deaths)\b"
)
_NO_SEX = frozenset({"women", "asfr", "tfr", "crude_birth_rate"})


def measure_named_in(texts: Sequence[str], elsewhere: Collection[str] = ()) -> str | None:
    """What titles say that the table counts; `value` for what no analysis takes.

    The last title is the nearest to the figures, and its first noun is its subject, unless that is
    among the words that head other columns, `elsewhere`.
    """
    is_of_something_else = False
    for text in reversed(texts):
        folded = fold(text)[:500]
        words = [w for w in words_of(folded) if w in MEASURES or w not in elsewhere]
        nouns = [w for w in words if w in MEASURES or _is_derived(w) or w in OTHER_SUBJECTS]
        is_qualified = _QUALIFIED.search(folded) is not None
        if nouns and nouns[0] in MEASURES and not is_qualified and not _names(folded[:25]):
            # A bare unit, `Persons`, does not undo a title that speaks of deaths.
            is_a_unit = len(words) == 1 and words[0] in vocab.UNITS_OF_PEOPLE
            before = texts[: texts.index(text)] if is_a_unit else []
            earlier = measure_named_in(before, elsewhere)
            if earlier == UNKNOWN_MEASURE and speaks_of_population(before):
                return "population"
            return earlier or MEASURES[nouns[0]]
        if (named := _names(folded)) and (
            nouns or not set(words_of(folded)) & set(elsewhere) & DERIVED
        ):
            return named[0] if len(named) == 1 else UNKNOWN_MEASURE
        if any(word in MEASURES or _is_derived(word) for word in nouns):
            return UNKNOWN_MEASURE
        is_of_something_else |= bool(nouns)
    return UNKNOWN_MEASURE if is_of_something_else else None


def speaks_of_population(texts: Sequence[str]) -> bool:
    """`Persons` may be those who were hired, convicted or buried."""
    words = {word for text in texts for word in words_of(text)} - vocab.UNITS_OF_PEOPLE
    return any(MEASURES.get(word) == "population" or word in _OF_PEOPLE for word in words)


def measure_suggested_by(names: Sequence[str], labels: Sequence[str]) -> str | None:
    """What a table that names no measure counts, by its own `names` or its headings of `labels`."""
    for name in names:
        words = words_of(name)
        if named := {MEASURES[word] for word in words if word in MEASURES}:
            return named.pop() if len(named) == 1 else None
        if OTHER_SUBJECTS.intersection(words) and not _OF_PEOPLE.intersection(words):
            return UNKNOWN_MEASURE
    texts = [*names, *map(fold, labels)]
    for measure, pattern in (*_TABLE_CODES.items(), *_OF_EVENTS.items()):
        if any(re.search(pattern, text) for text in texts):
            return measure
    return None


def _names(folded: str) -> list[str]:
    return [name for name, pattern in _NAMED_MEASURES.items() if re.search(pattern, folded)]


def _is_derived(word: str) -> bool:
    return word in DERIVED and not word.startswith("distribu")


def only_some_named_in(titles: Sequence[str], has_ages: bool) -> str | None:
    """The words by which a title leaves some people out, as `15 años y más` does."""
    patterns = (_OF_A_CLASS,) if has_ages else (_OF_A_CLASS, _OF_SOME_AGES)
    found = (pattern.search(fold(title)[:500]) for title in titles for pattern in patterns)
    return next((words[0] for words in found if words), None)


def has_another_subject(titles: Sequence[str]) -> bool:
    """Whether a title is `X by Y`, `Number of X` or a plural, and X is no people or place."""
    if any(_OF_PEOPLE.intersection(words_of(title)) for title in titles):
        return False
    for title in titles:
        head, *by = _BY.split(title[:500], maxsplit=1)
        words = re.findall(r"[^\W\d_]+", re.split("[.:] ", head)[-1])
        counted = len(words) > 2 and fold(words[0]) in ("numero", "number", "cantidad")
        # The names of places have capitals.
        unknown = [word for word in words if fold(word) not in _NEUTRAL and len(word) > 3]
        is_a_plural = len(words) <= 5 and words[:1] == unknown[:1]
        is_a_plural &= any(word.endswith("s") for word in unknown)
        if (by or counted or is_a_plural) and any(word.islower() for word in unknown):
            return True
    return False


def sex_named_in(texts: Sequence[str], measure: str | None) -> str | None:
    """The sex of a whole table, as in `Población femenina` or a sheet called `Hombres`."""
    words = {word for text in texts for word in words_of(text)}
    sexes = {SEX_WORDS[word] for word in words if word in SEX_WORDS}
    if len(sexes) != 1 or words & {"ambos", "both"} or measure in _NO_SEX:
        return None
    phrases = (phrase for text in texts for phrase in re.split(r"[.,:;()]| - ", text))
    return sexes.pop() if any(_is_of_a_sex(words_of(p), measure) for p in phrases) else None


def _is_of_a_sex(words: list[str], measure: str | None) -> bool:
    """Whether a phrase says whom the table counts, as `Isla Mujeres` does not."""
    own = [word for word in words if word.isalpha() and word not in FILLER]
    word = next((word for word in own if word in SEX_WORDS and word != "man"), None)
    if word is None:
        return False
    at, before = own.index(word), ["", *words][words.index(word)]
    is_beside = any(other in MEASURES for other in own[max(at - 1, 0) : at + 2])
    is_an_adjective = word.startswith(("fem", "masc", "male"))
    if measure == "births":  # `Nacimientos de mujeres solteras` are not of girls.
        return len(own) == 1 or (is_beside and (is_an_adjective or before != "de"))
    is_at_an_end = at == 0 or (at == len(own) - 1 and before not in ("isla", "las", "de"))
    return is_beside or is_at_an_end or word.endswith("males") or measure in _NAMED_MEASURES
