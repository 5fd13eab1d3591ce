"""Files whose rows hold several tables: which rows are wanted."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from censal.errors import InputError, one_of
from censal.vocabulary.spellings import SEX_WORDS, fold
from censal_service.files import vocabulary as vocab
from censal_service.files.grouping import group_numbers
from censal_service.files.hints import doubt
from censal_service.files.meaning.draft import Draft
from censal_service.files.meaning.fields import Field, Role, fields_called
from censal_service.files.meaning.labels import recode
from censal_service.files.meaning.spellings import without_code
from censal_service.files.meaning.subjects import UNKNOWN_MEASURE, measure_named_in
from censal_service.files.report import warning

_MAX_LABELS = 2000
_SAYS_NOTHING = vocab.FILLER | vocab.MEASURES.keys() | SEX_WORDS.keys() | {"for"}
_PERCENT = re.compile(r"\(?%\)?|porcentaje|percentual|percent(age)?")
_COUNT = re.compile(r"n[o°.]*|numero|number|abs(\.|olutos?)?|cantidad|casos|count")


def keep_rows_asked_for(draft: Draft) -> Draft:
    wanted: dict[Field, list[str]] = {}
    for hint in draft.hints.only:
        header, _, label = (part.strip() for part in hint.partition(":"))
        found = fields_called(header, draft.fields, "only", hint, "label")
        wanted.setdefault(found[0], []).append(label)
    if not wanted:
        return draft
    keep = np.ones(len(draft.rows), dtype=bool)
    for column, labels in wanted.items():
        cells = draft.labels[column] if column in draft.labels else column.cells.labels()
        spelled = pd.Index([fold(text) for text in cells.categories.tolist()])
        for label in labels:
            if fold(label) not in spelled:
                message = f"No row has this label. {one_of(label, cells.categories[:50].tolist())}"
                raise doubt("only", message, "invalid_hint", column=column.reference, value=label)
        keep &= np.append(spelled.isin([fold(label) for label in labels]), False)[cells.codes]
    if not keep.any():
        raise doubt("only", "No row has all these labels.", "empty_table")
    return draft.keep(keep, "other_measure")


def drop_rows_of_percentages(draft: Draft) -> Draft:
    """Each row of counts may have its percentages under it, and a column that marks them."""
    for at, column in enumerate(draft.fields):
        cells = column.labels
        if cells is None or column.name or column.hint or len(cells.categories) != 2:
            continue
        shares = [label for label in cells.categories if _PERCENT.fullmatch(fold(label))]
        if shares and any(_COUNT.fullmatch(fold(label)) for label in cells.categories):
            draft = draft.keep(~cells.isin(shares), "other_measure")
            return draft.changing({draft.fields[at]: draft.fields[at].ignored()})
    return draft


def keep_one_indicator(draft: Draft) -> Draft:
    """Persons, dwellings and rates may share a column of figures, with a label to tell which."""
    candidates = [
        column
        for column, cells in draft.labels.items()
        if column.role is Role.LABEL and not column.hint and not (draft.tidy and column.name)
        if 1 < len(cells.categories) <= _MAX_LABELS and not column.is_numeric
    ]
    # Words say more than the codes beside them.
    candidates.sort(key=lambda column: column.share(str.isupper) == 1)
    for column in sorted(candidates, key=lambda c: -len(draft.labels[c].categories)):
        subjects = {label: _subject(label) for label in draft.labels[column].categories}
        named = set(subjects.values()) - {None}
        is_headed = bool(column.words & vocab.INDICATOR_WORDS)
        if len(named) >= (1 if is_headed else 2) and _divides_rows(column, draft):
            return _keep(column, subjects, draft)
    return draft


def _subject(label: str) -> str | None:
    if label.startswith(("PT_", "PC_")):  # SDMX's percentages
        return UNKNOWN_MEASURE
    subject = measure_named_in([label])
    is_derived = subject in vocab.COUNTS and vocab.DERIVED.intersection(vocab.words_of(label))
    return UNKNOWN_MEASURE if is_derived else subject


def _divides_rows(column: Field, draft: Draft) -> bool:
    keys = [cells.codes for c, cells in draft.labels.items() if c.role is not Role.LABEL]
    case = group_numbers(keys, len(draft.rows))
    return bool(group_numbers([case, draft.labels[column].codes], len(case)).max() > case.max())


def _keep(column: Field, subjects: dict[str, str | None], draft: Draft) -> Draft:
    measure = _measure_wanted(subjects, draft)
    labels = [label for label, subject in subjects.items() if subject == measure]
    by_sex = _plainest(labels) if measure != UNKNOWN_MEASURE else {}
    if not by_sex:
        if len(labels) == len(subjects) and measure in vocab.COUNTS:  # Classes of the same people.
            return draft.with_title(
                labels[0].split()[0] if _subject(labels[0].split()[0]) else measure
            )
        has_a_total = any(fold(label) in vocab.TOTAL_WORDS for label in subjects)
        if measure == "population" and has_a_total and not column.words & vocab.INDICATOR_WORDS:
            return draft  # So are these, though `People in employment` names another subject.
        raise _undecided(column, labels or list(subjects))
    if not {"female", "male"} <= by_sex.keys() or draft.named("sex"):
        if vocab.TOTAL not in by_sex and len(by_sex) > 1:
            raise _undecided(column, labels)
        by_sex = {vocab.TOTAL: by_sex.get(vocab.TOTAL) or next(iter(by_sex.values()))}
    at = draft.fields.index(column)
    draft = draft.keep(draft.labels[column].isin(list(by_sex.values())), "other_measure")
    column, kept = draft.fields[at], ", ".join(map(repr, by_sex.values()))
    if len(by_sex) < len(subjects):
        message = f"The rows count different things. Only {kept} was kept, as `{measure}`."
        advice = "The hint `measure` or `only` chooses."
        draft = draft.saying(warning("several_measures", f"{message} {advice}"))
    changed = column.ignored()
    if len(by_sex) > 1:
        cells, sex_of = draft.labels[column], {label: sex for sex, label in by_sex.items()}
        sexes = recode(cells, [sex_of[label] for label in cells.categories])
        changed = column.but(role=Role.DIMENSION, name="sex", labels=sexes)
    draft = draft.changing({column: changed})
    title = by_sex.get(vocab.TOTAL) or by_sex["female"]
    layout = replace(draft.layout, inherited=[*draft.layout.inherited, title])
    return replace(draft, layout=layout, hints=draft.hints.but(measure=measure))


def _measure_wanted(subjects: dict[str, str | None], draft: Draft) -> str:
    named = [s for s in dict.fromkeys(subjects.values()) if s and s != UNKNOWN_MEASURE]
    headed = measure_named_in([column.title for column in draft.values])
    if draft.hints.measure or headed in named:
        return draft.hints.measure or str(headed)
    preferred = [name for name in ("population", "mx") if name in named] or named
    return preferred[0] if len(preferred) == 1 or "population" in named else UNKNOWN_MEASURE


def _plainest(labels: list[str]) -> dict[str, str]:
    """By sex, the labels that say least. `Births of mothers under 20` are some of `Births`."""
    words = {label: set(vocab.words_of(without_code(label))) for label in labels}
    own = {label: {w for w in words[label] - _SAYS_NOTHING if w.isalnum()} for label in labels}
    plain = [label for label in labels if all(own[label] <= other for other in own.values())]
    by_sex: dict[str, list[str]] = {}
    for label in plain:
        sexes = {SEX_WORDS[word] for word in words[label] if word in SEX_WORDS}
        by_sex.setdefault(sexes.pop() if len(sexes) == 1 else vocab.TOTAL, []).append(label)
    for sex, found in by_sex.items():
        by_sex[sex] = [label for label in found if vocab.is_total(label)] or found
    if any(len(found) > 1 for found in by_sex.values()):
        return {}
    return {sex: found[0] for sex, found in by_sex.items()}


def _undecided(column: Field, labels: list[str]) -> InputError:
    message = (
        f"Its rows count different things: {', '.join(map(repr, labels[:8]))}. Say which is wanted "
        f"with `measure`, or by its label, as in `only={column.position + 1}:{labels[0]}`."
    )
    return doubt("measure", message, column=column.reference)
