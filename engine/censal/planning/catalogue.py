"""How rates go on after the last date at which they are known."""

from collections.abc import Mapping
from typing import Any

from censal.planning.tables import MAX_RATE
from censal.vocabulary.methods import Method, Option


class _Bounded(Method):
    def conflict(self, options: Mapping[str, Any]) -> str | None:
        return None if options["floor"] < options["ceiling"] else "Put `floor` below `ceiling`."


_PACE = (
    Option("base_years", "How far back the trend is measured.", 10, minimum=1, maximum=100),
    Option("half_life_years", "The trend's pace halves in this time.", 20, minimum=1, maximum=1e6),
)

CONSTANT_RATES = Method(
    name="constant_rates",
    family="planning",
    needs="Rates or counts at one date",
    assumes="Each sex and age keeps its last rate",
    reference="docs/planning.md#methods",
)
RATE_TREND = _Bounded(
    name="rate_trend",
    family="planning",
    needs="Rates or counts at two dates",
    assumes="Each rate goes on towards a bound, ever more slowly",
    reference="docs/planning.md#methods",
    options=(
        *_PACE,
        Option("floor", "What a falling rate tends to.", 0, maximum=MAX_RATE),
        Option("ceiling", "What a rising rate tends to.", 1, maximum=MAX_RATE),
    ),
)
MEAN_SIZE_TREND = Method(
    name="mean_size_trend",
    family="planning",
    needs="Totals of people and households at two dates",
    assumes="The mean size of households goes on changing, ever more slowly",
    reference="docs/planning.md#households",
    options=_PACE,
)
GRADE_PROGRESSION = Method(
    name="grade_progression",
    family="planning",
    needs="Pupils by grade in two or more years running",
    assumes="The same share enters the first grade, and passes from each grade to the next",
    reference="docs/planning.md#grades",
    options=(Option("base_years", "How many years' moves are pooled.", 3, (), 1, 30, whole=True),),
)

DEFAULT_METHOD = CONSTANT_RATES.name
HOUSEHOLD_METHODS = (CONSTANT_RATES, RATE_TREND, MEAN_SIZE_TREND)
PARTICIPATION_METHODS = (CONSTANT_RATES, RATE_TREND, GRADE_PROGRESSION)
