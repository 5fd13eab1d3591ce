"""Rows that are finer than a step, and results at dates inside one."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.engine.cohorts.builders import (
    ASFR,
    FIVES,
    NO_DEATHS,
    SINGLES,
    assert_publishable,
    cells,
    frame,
    people,
    project,
)
from tests.support import faults_of, warning_codes

YEARS = np.arange(2020, 2025)
MODEL = {"life_expectancy": frame(life_expectancy=75)}


def component(result, name):
    return result["components"][name].tolist()


@pytest.mark.parametrize("source", ["totals", "net"])
def test_yearly_migrants_are_added_up_and_their_last_pace_goes_on(source):
    ages = {"age": "20-24"} if source == "net" else {}
    yearly = frame(date=YEARS, net_migration=[100, 200, 300, 400, 500], **ages)
    result = project(until=2030, migration={source: yearly})
    assert component(result, "net_migration") == pytest.approx([1500, 2500])
    assert "periods_added" in warning_codes(result)


def test_yearly_flows_are_added_up():
    flows = frame(origin="A", destination="B", date=YEARS, migrants=10)
    result = project(people(areas="AB"), migration={"flows": flows})
    assert component(result, "net_migration") == pytest.approx([-50, 50])


@pytest.mark.parametrize(("end", "expected"), [(2021, 500), (2025, 100), (2030, 50)])
def test_a_count_is_of_the_period_that_it_states(end, expected):
    result = project(migration={"totals": frame(date=2020, end_date=end, net_migration=100)})
    assert component(result, "net_migration") == pytest.approx([expected])


def test_periods_may_not_overlap():
    totals = frame(date=[2020, 2021], end_date=2025, net_migration=100)
    assert faults_of(project, migration={"totals": totals})[0].code == "invalid_period"


def test_yearly_rates_are_averaged_over_the_step():
    falling = frame(date=[*YEARS, 2025], tfr=np.linspace(4, 2, 6))
    births = [component(project(fertility={"tfr": t}), "births") for t in (falling, frame(tfr=3))]
    assert births[0] == pytest.approx(births[1])


def test_from_1_january_a_bare_year_is_the_calendar_year():
    base = people(ages=SINGLES).assign(date="2020-01-01")
    totals = frame(date=YEARS[:3], net_migration=[0, 1000, 0])
    result = project(base, "2023-01-01", MODEL, migration={"totals": totals})
    assert component(result, "net_migration") == pytest.approx([0, 1000, 0])


def test_rates_at_both_ends_give_arriagas_births():
    """With nobody dying, 1,000 women in each group bear 200 a year for each child of TFR."""
    tfr = frame(date=[2020, 2025], tfr=[4, 2])
    result = project(mortality=NO_DEATHS, fertility={"tfr": tfr}, rates_at="both_ends")
    assert component(result, "births") == pytest.approx([5 * (800 + 400) / 2])


def test_yearly_results_pass_through_the_steps_and_balance():
    options = {"until": 2030, "migration": {"totals": frame(net_migration=-300)}}
    steps, years = project(**options), project(**options, yearly=True)
    assert years["totals"]["date"].tolist() == [f"{year}-07-01" for year in range(2020, 2031)]
    assert_allclose(cells(years)[:, ::5], cells(steps))
    assert_allclose(component(years, "births"), np.repeat(component(steps, "births"), 5) / 5)
    assert_publishable(years)


@pytest.mark.parametrize("round", [False, True])
def test_a_projection_may_end_inside_a_step_and_meets_a_control_there(round):
    controls = frame(date="2027-03-15", population=61000)
    result = project(people(areas="AB"), "2027-03-15", controls=controls, round=round)
    assert result["parents"]["date"].tolist() == ["2020-07-01", "2025-07-01", "2027-03-15"]
    assert result["parents"]["population"].iloc[-1] == pytest.approx(61000)
    assert_publishable(result)


def test_a_blank_rate_lies_between_its_neighbours():
    blank, between = ASFR[3:9].copy(), ASFR[3:9].copy()
    blank[2], between[2] = np.nan, (0.15 + 0.08) / 2
    filled, stated = (
        project(fertility={"rates": frame(age=FIVES[3:9], asfr=r)}) for r in (blank, between)
    )
    assert component(filled, "births") == pytest.approx(component(stated, "births"))
    assert "rates_filled" in warning_codes(filled)


def test_an_area_with_blank_rates_takes_the_others():
    rates = frame(area=[*"AAAAAABBBBBB"], age=FIVES[3:9] * 2, asfr=[*ASFR[3:9], *[np.nan] * 6])
    of_a, of_b = component(project(people(areas="AB"), fertility={"rates": rates}), "births")
    assert of_b == pytest.approx(of_a)
    assert faults_of(project, people(areas="B"), fertility={"rates": rates[6:]})[0].column == "asfr"


def test_rates_that_stop_at_their_peak_are_doubted():
    cut = project(fertility={"rates": frame(age=FIVES[3:6], asfr=ASFR[3:6])})
    assert warning_codes(cut) - warning_codes(project()) == {"fertility_cut_short"}
