import pandas as pd
import pytest

from censal.fertility import (
    measure_fertility,
    measure_parity,
    measure_reproduction,
    standardize_fertility,
)
from tests.support import faults_of, table, warning_codes


def test_rates_honour_the_start_and_end_of_each_period():
    births = table("""
        area,date,start_date,end_date,births,deaths
        A,2020,2019-01-01,2021-12-31,600,
        B,2020,2020-01-01,2020-04-01,91,
        C,2022,2020-01-01,,200,
    """)
    persons = pd.DataFrame({"area": list("ABC"), "date": "2020-04-01", "population": 10_000})
    deaths = table("area,date,end_date,deaths\nA,2020,2021,100\nB,2020,2022,200\nC,2022,2023,100")
    result = measure_fertility(births, total_population=persons, deaths=deaths)["indicators"]
    assert result["crude_birth_rate"].tolist() == pytest.approx([0.02, 0.0366, 0.02])
    assert result["crude_death_rate"].tolist() == pytest.approx([0.01] * 3)


def test_an_end_without_a_start_is_pointed_out():
    births, persons = table("end_date,births\n2021-01-01,600"), table("population\n10000")
    result = measure_fertility(births, total_population=persons)
    assert "period_overridden" in warning_codes(result)


def test_deaths_that_state_no_end_are_of_the_births_period():
    both = table("""
        area,date,end_date,births,deaths
        A,2020-01-01,2020-04-01,60,30
        B,2020-01-01,,60,30
    """)
    result = measure_fertility(both, deaths=both, period_months=3)["indicators"]
    assert result["natural_increase"].tolist() == pytest.approx([30, 30])


def test_rows_of_one_date_must_share_their_period():
    births = table("date,end_date,age,births\n2020,2021,15-29,5\n2020,2022,30-49,5")
    (fault,) = faults_of(measure_fertility, births, table("women\n100"))
    assert (fault.code, fault.row, fault.column) == ("invalid_period", 1, "end_date")


def test_standardized_rates_are_yearly_whatever_the_period():
    both = table("""
        area,date,end_date,age,births,women
        A,2020,2021,15-29,100,1000
        A,2020,2021,30-49,40,1000
        B,2020,2023,15-29,300,1000
        B,2020,2023,30-49,120,1000
    """)
    result = standardize_fertility(births=both, women=both)["indicators"]
    assert result["general_fertility_rate"].tolist() == pytest.approx([0.07, 0.07])


def test_standardized_rates_take_the_women_of_the_middle_of_the_period():
    births = table("date,end_date,age,births\n2018-01-01,2021-01-01,15-49,360")
    women = pd.DataFrame({"date": [2018, 2019, 2020], "age": "15-49", "women": [1000, 1200, 1400]})
    result = standardize_fertility(births=births, women=women)["indicators"]
    assert result["general_fertility_rate"].tolist() == pytest.approx([360 / 3 / 1200])


def test_a_standard_of_one_date_keeps_the_length_of_its_period():
    own = table("age,births,women\n15-29,100,1000\n30-49,40,1000")
    three_years = own.assign(date="2018-01-01", end_date="2021-01-01", births=[300, 120])
    standard = {"births": three_years, "women": own}
    result = standardize_fertility(births=own, women=own, standard=standard)["indicators"]
    assert result["standardized_fertility_ratio"].tolist() == pytest.approx([1])


def test_one_life_table_with_a_wrong_radix_is_left_out():
    rates = table("age,asfr\n20-39,0.1")
    lives = pd.DataFrame({"area": list("ABC"), "age": "20-39", "person_years": [19e5, 19, 18e5]})
    result = measure_reproduction(rates, lives, daughters_only=True)
    assert result["indicators"]["net_reproduction_rate"].tolist() == pytest.approx([1.9, 1.8])
    assert (result.warnings[0].code, result.warnings[0].areas) == ("area_left_out", ("B",))


ASKED = table("""
    age,parity,women,ever_married_women
    45-49,0,80,80
    45-49,2,320,320
    45-49,4,400,400
""")


@pytest.mark.parametrize("silent_wives", [0, 100])
def test_if_only_the_ever_married_were_asked_the_others_add_no_children(silent_wives):
    unknown = {"age": ["45-49"], "parity": "unknown", "women": 200 + silent_wives}
    women = pd.concat([ASKED, pd.DataFrame(unknown).assign(ever_married_women=silent_wives)])
    result = measure_parity(women)
    (row,), wives = result["indicators"].itertuples(), 800 + silent_wives
    assert row.children_per_ever_married_woman == pytest.approx(2.8)
    assert row.mean_parity == pytest.approx(2.8 * wives / (wives + 200))
    assert result["by_parity"]["women"][0] == pytest.approx(200 + wives / 10)
    assert "never_married_childless" in warning_codes(result)
