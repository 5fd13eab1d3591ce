"""Steps that give the figures of a long table the meaning that analyses expect."""

import numpy as np
import pandas as pd

from censal.vocabulary.spellings import fold
from censal_service.files import vocabulary as vocab
from censal_service.files.catalogue import known_columns
from censal_service.files.hints import doubt
from censal_service.files.meaning.fields import DIMENSIONS, PLACE_NAMES
from censal_service.files.meaning.labels import constant, recode
from censal_service.files.meaning.long_table import LongTable
from censal_service.files.meaning.spellings import is_part_of_infancy
from censal_service.files.meaning.subjects import measure_named_in, sex_named_in
from censal_service.files.report import Finding, note

# Results have these columns, but so have many tables of counts.
_EVERYDAY = ("level", "source", "unit", "start_date", "end_date", "households", "dwellings")
# No population has had one of these above 1.
_SMALL_RATES = ("asfr", "crude_birth_rate", "crude_death_rate", "qx")


def see_if_a_result(table: LongTable) -> LongTable:
    own = {name for name in table.frame.columns if name in known_columns()}
    has_more = bool(own - {*PLACE_NAMES, *DIMENSIONS, *_EVERYDAY, table.main})
    return table.but(is_a_result=table.draft.tidy and has_more)


def drop_blanks(table: LongTable) -> LongTable:
    """A blank is missing, not zero: it makes no row."""
    draft = table.draft
    measures = {column.name for column in draft.values}
    spread = {column.name for column in draft.values if any(column.heading.slot)}
    if not measures or (table.is_a_result and not spread):
        return table
    by_main = table.main == "population" and not table.is_a_result
    needed = ["population"] if by_main else list(spread or measures)
    return table.dropping(table.frame[needed].isna().all(axis=1).to_numpy(), "no_data")


def add_up_infants(table: LongTable) -> LongTable:
    """Groups of days or months make up the age 0, unless it is there too."""
    if "age" not in table.frame:
        return table
    labels = table.frame["age"].cat.categories
    if not (parts := [label for label in labels if is_part_of_infancy(label)]):
        return table
    case = table.cases("age")
    has_whole = np.bincount(case, table.frame["age"] == "0")[case] > 0
    table = table.dropping(table.frame["age"].isin(parts).to_numpy() & has_whole, "subtotal")
    is_part = table.frame["age"].isin(parts).to_numpy()
    if is_part.any() and not table.adds_up:
        message = "Figures for days or months of age can be added up only if they are counts, as "
        raise doubt("measure", f"{message}with `measure=deaths`.")
    ages = ["0" if label in parts else label for label in labels]
    table = table.assign(age=recode(pd.Categorical(table.frame["age"]), ages))
    if not is_part.any():
        return table
    case = table.cases()
    table = table.added_up(pd.factorize(np.where(is_part, -1 - case, np.arange(len(case))))[0])
    return table.saying(
        note("infant_ages", "Groups of days and months were added up into the age 0.")
    )


def add_urban_and_rural(table: LongTable) -> LongTable:
    frame, draft = table.frame, table.draft
    subject = measure_named_in(draft.layout.titles) or "population"
    has_parts = table.main in ("urban", "rural") and {"urban", "rural"} <= set(frame)
    if has_parts and subject == "population" and not (draft.tidy or draft.hints.measure):
        table = table.assign(population=frame["urban"] + frame["rural"]).but(main="population")
        return table.saying(note("classes", "`population` is the sum of `urban` and `rural`."))
    return table


def take_sex_from_title(table: LongTable) -> LongTable:
    draft = table.draft
    given = [hint for hint in draft.hints.sex if ":" not in hint]
    has_its_own = draft.named("sex") or any(column.heading.sex for column in draft.values)
    if "sex" in table.frame or (has_its_own and not given):
        return table
    if given:
        return table.assign(sex=constant(given[0], len(table.frame)))
    titles = draft.captions[len(draft.layout.inherited) :]
    if draft.tidy or not (sex := sex_named_in(titles, table.main)):
        return table
    finding = note("sex_from_title", f"The title says that all the rows are {sex}.")
    return table.assign(sex=constant(sex, len(table.frame))).saying(finding)


def make_rates_per_person(table: LongTable) -> LongTable:
    draft = table.draft
    if draft.hints.scale:
        return table
    in_title = any(vocab.PER_THOUSAND.search(fold(text)) for text in draft.captions)
    for name in table.frame.select_dtypes(float).columns.difference(list(vocab.COUNTS)):
        headings = [fold(column.title) for column in draft.values if column.name == name]
        is_said = any(map(vocab.PER_THOUSAND.search, headings)) or (in_title and name == table.main)
        rates = table.frame[name]
        if is_said or (name in _SMALL_RATES and rates.notna().any() and rates.median() > 1):
            message = f"`{name}` was per thousand, and is now per person. `scale=1` leaves it be."
            message = message if is_said else f"It seems that {message}"
            finding = Finding("per_thousand", message, is_warning=not is_said)
            table = table.assign(**{name: (rates / 1000).round(15)}).saying(finding)
    return table
