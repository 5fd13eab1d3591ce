"""The catalogues of Spanish and Portuguese, and what stands in for a missing entry."""

import re

import pytest

from censal_service.analyses import all_analyses
from censal_service.languages import Language, catalogue
from tests.service.sayings import SAYINGS
from tools import untranslated

each_language = pytest.mark.parametrize("code", ["es", "pt"])


def gaps(text):
    return set(re.findall(r"{\w+}", text))


@each_language
def test_nothing_lacks_a_translation_and_no_phrase_is_left_over(code):
    """`python -m tools.untranslated es` lists the same."""
    assert {part: texts for part, texts in untranslated.lacking(code).items() if texts} == {}
    assert set(catalogue(code, "phrases")) == untranslated.wanted()["phrases"]


@each_language
def test_a_translation_keeps_every_particular(code):
    for part in ("phrases", "messages"):
        for english, translation in catalogue(code, part).items():
            assert gaps(english) == gaps(translation), english


def test_a_message_is_translated_by_the_sentence_with_its_particulars():
    message = "The run has no area 'Pnce'. Did you mean 'Ponce'?"
    assert Language("es").message("", message) == (
        "La corrida no tiene el área 'Pnce'. ¿Quiso decir 'Ponce'?"
    )
    limit = "The request is over the limit of 1,024 bytes."
    assert "1.024 bytes" in Language("pt").message("", limit)
    assert Language("en").message("", limit) == limit


@pytest.mark.parametrize(("english", "spanish"), SAYINGS.items())
def test_no_name_of_the_api_is_left_in_a_message(english, spanish):
    assert Language("es").message("", english) == spanish


def test_an_unknown_message_follows_what_its_code_means():
    said = Language("es").message("adjusted", "Unheard of: constant_share.")
    meaning, method = (
        catalogue("es", "codes")["adjusted"],
        catalogue("es", "terms")["constant_share"],
    )
    assert said == f"{meaning} (Unheard of: {method.lower()}.)"
    assert Language("es").message("new_code", "Unheard of.") == "Unheard of."


def test_the_scan_finds_messages_and_leaves_descriptions():
    found = untranslated.wanted()["messages"]
    assert "The request is over the limit of {0} bytes." in found
    assert {"duplicate_row", "near_misses", "fallback"} < untranslated.wanted()["codes"]
    assert not found & {analysis.summary for analysis in all_analyses().values()}


@pytest.mark.parametrize("route", all_analyses())
def test_the_labels_in_each_example_s_results_have_words(route):
    """Such as the names of parameters, which no declaration lists."""
    analysis = all_analyses()[route]
    tables = analysis.run(analysis.parse(analysis.example)).tables.values()
    texts = [
        table.select_dtypes(exclude="number").drop(columns="code", errors="ignore")
        for table in tables
    ]
    labels = {
        str(cell) for table in texts for name in table for cell in table[name].dropna().unique()
    }
    names = {label for label in labels if re.fullmatch("[a-z][a-z_]+", label)}
    given = set(re.findall(r"\w+", str(analysis.example)))
    assert (
        names - given - (catalogue("es", "terms").keys() & catalogue("pt", "terms").keys()) == set()
    )
