"""The methods for future mortality. A new one is a function that returns a Future, and an entry."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from censal.mortality.future import age_trends, lee_carter, levels, schedules
from censal.mortality.future.auto import LIMITS
from censal.mortality.future.schedules import male_share
from censal.numerics.arrays import Floats
from censal.trends.methods import (
    BASE_YEARS,
    HALF_LIFE,
    QUANTILE,
    TARGET_YEAR,
    TrendMethod,
    constant,
)
from censal.trends.projection import Component, learnt
from censal.trends.record import Record
from censal.vocabulary.methods import Option


def _rates_at(record: Record, _: Floats, life_expectancy: Floats) -> Floats:
    male = male_share(record.rows)
    if record.pattern is None:
        return schedules.model_rates(life_expectancy, male)
    return schedules.bent_rates(record.pattern, life_expectancy, male, record.ages)


MORTALITY = Component(
    level="life_expectancy",
    rate="mx",
    limits=LIMITS,
    outlook=levels.learnt_outlook,
    level_of=lambda rows, mx, ages: schedules.life_expectancy_of(mx, ages, male_share(rows)),
    rates_at=_rates_at,
    in_groups=lambda rows, mx, ages, to: schedules.rates_in_groups(mx, ages, male_share(rows), to),
)


@dataclass(frozen=True, kw_only=True)
class MortalityMethod(TrendMethod):
    family: str = "future mortality"
    needs: str = "One life expectancy or life table."

    def conflict(self, options: Mapping[str, Any]) -> str | None:
        if "floor" in options and options["floor"] >= options["ceiling"]:
            return "Give a `ceiling` above the `floor`."
        return super().conflict(options)


def _level(name: str, description: str, default: float | None = None) -> Option:
    return Option(name, description, default, minimum=LIMITS[0], maximum=LIMITS[1])


def _lee_carter(name: str, adjust: str, jump_off: str, reference: str) -> MortalityMethod:
    adjustments = ("none", "deaths", "life_expectancy")
    return MortalityMethod(
        name=name,
        needs="Death rates at three or more dates.",
        assumes="One index moves the log rates of all ages, as a random walk with drift.",
        reference=reference,
        options=(
            Option("adjust", "What each date's index is refitted to.", adjust, adjustments),
            Option("jump_off", "The last rates to start from.", jump_off, ("fit", "actual")),
            BASE_YEARS,
        ),
        rule=lee_carter.lee_carter,
        dates=3,
        by_age=True,
    )


METHODS = (
    MortalityMethod(
        name="auto",
        needs="One life expectancy or life table. It gains from a history of up to 20 years.",
        assumes="Life expectancy goes on as it has in countries with a like level and past.",
        reference="Censal's own, described in docs/assumptions.md",
        options=(QUANTILE,),
        rule=partial(learnt, MORTALITY),
    ),
    MortalityMethod(
        name="constant", assumes="Mortality stays as it is.", reference="Arriaga, b", rule=constant
    ),
    MortalityMethod(
        name="linear",
        assumes="Life expectancy goes straight to a target, and stays there.",
        reference="Arriaga, b",
        options=(_level("target", "The mean of the sexes' life expectancies."), TARGET_YEAR),
        rule=levels.linear,
    ),
    MortalityMethod(
        name="un_gains",
        assumes="Each five years bring the gain that the UN's schedule gives for the level.",
        reference="The UN's medium pace, as in Raftery, Chunn, Gerland and Ševčíková (2013)",
        options=(Option("pace", "A factor on the medium gains.", 1, maximum=3),),
        rule=levels.un_gains,
    ),
    MortalityMethod(
        name="logistic",
        needs="Life expectancy or death rates at two or more dates.",
        assumes="Life expectancy follows a logistic curve between two limits.",
        reference="Described in docs/assumptions.md",
        options=(
            _level("floor", "The lower limit of life expectancy.", 25),
            _level("ceiling", "The upper limit of life expectancy.", 92),
            BASE_YEARS,
        ),
        rule=levels.logistic,
        dates=2,
    ),
    MortalityMethod(
        name="rate_trend",
        needs="Death rates at two or more dates.",
        assumes="Each age's rate keeps changing by the same percentage a year.",
        reference="Arriaga, b",
        options=(BASE_YEARS, HALF_LIFE),
        rule=age_trends.rate_trend,
        dates=2,
        by_age=True,
    ),
    MortalityMethod(
        name="survival_trend",
        needs="Death rates at two or more dates.",
        assumes="Each survival ratio keeps closing on 1 at its past pace.",
        reference="Arriaga, b",
        options=(BASE_YEARS, HALF_LIFE),
        rule=age_trends.survival_trend,
        dates=2,
        by_age=True,
    ),
    _lee_carter("lee_carter", "none", "fit", "Lee and Carter (1992)"),
    _lee_carter("lee_miller", "life_expectancy", "actual", "Lee and Miller (2001)"),
    MortalityMethod(
        name="li_lee",
        needs="Death rates at three or more dates, of both sexes or of several areas.",
        assumes="The sexes and the areas of a parent share one trend, and their own ones fade.",
        reference="Li and Lee (2005)",
        options=(BASE_YEARS,),
        rule=lee_carter.li_lee,
        dates=3,
        by_age=True,
    ),
)
