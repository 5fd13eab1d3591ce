"""Each fault points at its place in the request, and says what to change."""

import pandas as pd
import pytest

from tests.engine.cohorts.builders import FERTILITY, FIVES, SINGLES, frame, people, project
from tests.support import faults_of

TFR = frame(tfr=2)
TOTALS = frame(net_migration=5)
CASES = {
    "gap": ({"population": people().drop(3)}, "population", "missing"),
    "overlap": ({"population": people(ages=[*FIVES, "7"])}, "population", "overlaps"),
    "one sex": ({"population": people()[:15]}, "population", "Add the male rows of area 'A'"),
    "ten years": (
        {"population": people(ages=["0-9", "10-19", "20+"])},
        "population",
        "five-year groups",
    ),
    "the past": ({"until": 2020}, "until", "after"),
    "no mortality": ({"mortality": None}, "mortality", "rates, survival_ratios, life_expectancy"),
    "mortality of one sex": (
        {"mortality": {"life_expectancy": frame(sex="male", life_expectancy=70)}},
        "mortality.life_expectancy",
        "Add female rows",
    ),
    "deaths per thousand": (
        {"mortality": {"rates": frame(age=FIVES, mx=6.5)}},
        "mortality.rates",
        "per thousand",
    ),
    "ratios of other ages": (
        {"population": people(ages=SINGLES)},
        "mortality.survival_ratios",
        "0 to 70+",
    ),
    "an area left out": (
        {"population": people(areas="AB"), "fertility": {"tfr": frame(area="A", tfr=2)}},
        "fertility.tfr",
        "Add rows for area 'B'",
    ),
    "a parent's count": (
        {
            "population": people(areas="AB", parents="NN"),
            "migration": {"totals": frame(area=["N", None], net_migration=[50, 0])},
        },
        "migration.totals",
        "Give a count for each area",
    ),
    "births per thousand": (
        {"fertility": {"rates": frame(age="20-24", asfr=120)}},
        "fertility.rates",
        "per thousand",
    ),
    "a gap in fertility": (
        {"fertility": {"rates": FERTILITY["rates"].drop(2)}},
        "fertility.rates",
        "missing",
    ),
    "two levels": ({"fertility": FERTILITY | {"tfr": TFR}}, "fertility", "not rates and tfr"),
    "a short pattern": (
        {"fertility": {"tfr": TFR, "pattern": frame(age=FIVES[4:6], share=0.45)}},
        "fertility.pattern",
        "sum to 0.9",
    ),
    "an idle pattern": (
        {"fertility": FERTILITY | {"pattern": frame(age="20-24", share=1)}},
        "fertility.pattern",
        "only with tfr or births",
    ),
    "boys per hundred": (
        {"fertility": FERTILITY | {"sex_ratio_at_birth": 105}},
        "fertility.sex_ratio_at_birth",
        "1.05",
    ),
    "a long pattern": (
        {"migration": {"totals": TOTALS, "pattern": frame(age=FIVES[:3], share=0.5)}},
        "migration.pattern",
        "sum to 1.5",
    ),
    "overlapping migrants": (
        {"migration": {"net": frame(age=["20-29", "25-29"], net_migration=1)}},
        "migration.net",
        "overlaps",
    ),
    "a flow abroad": (
        {"migration": {"flows": frame(origin="A", destination="Peru", migrants=1)}},
        "migration.flows",
        "no such area",
    ),
    "in a variant": (
        {"variants": {"low": {"fertility": {"tfr": frame(tfr=-1)}}}},
        "variants.low.fertility.tfr",
        "negative",
    ),
    "a misspelt field": ({"migration": {"total": TOTALS}}, "migration.total", "'totals'"),
    "a control of one sex": (
        {"controls": frame(date=2025, sex="male", population=1)},
        "controls",
        "both sexes",
    ),
    "a cut open group": ({"age_groups": ["80+"]}, "age_groups", "70+"),
}


@pytest.mark.parametrize(("arguments", "place", "advice"), CASES.values(), ids=CASES)
def test_bad_input(arguments, place, advice):
    fault = faults_of(project, **arguments)[0]
    assert (fault.table or fault.field) == place
    assert advice in fault.message


def test_faults_of_several_tables_come_together():
    faults = faults_of(project, people(-1)[:1], fertility={"tfr": pd.DataFrame({"tfr": [99]})})
    assert [(f.table, f.row) for f in faults] == [("population", 1), ("fertility.tfr", 1)]
