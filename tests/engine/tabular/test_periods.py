import pytest

from censal.tabular.checks import check_table
from censal.tabular.columns import AGE, AREA, SEX, Table, count_column
from censal.tabular.notes import Notes
from censal.tabular.periods import PERIOD_COLUMNS, read_flows
from tests.support import faults_of, table

COLUMNS = (AREA.optional(), *PERIOD_COLUMNS, SEX.optional(), AGE.optional())
BIRTHS = Table("births", "", (*COLUMNS, count_column("births", "")))


def flows(text, keys=("area",), **options):
    frame = check_table(table(text), BIRTHS)
    return read_flows(frame, "births", "births", keys, Notes(), **options)


def periods(timeline):
    return list(zip(timeline.times, timeline.ends, strict=True))


def test_a_bare_year_starts_on_1_july_unless_it_is_a_calendar_year():
    text = "date,births\n2020,10\n2021,30"
    assert periods(flows(text)) == [(2020.5, 2021.5), (2021.5, 2022.5)]
    assert periods(flows(text, calendar_years=True)) == [(2020, 2021), (2021, 2022)]


def test_calendar_years_leave_gaps_and_july_among_other_months():
    text = "date,births\n2015,10\n2021-01-01,30\n2021-07-01,20"
    timeline = flows(text, calendar_years=True)
    assert periods(timeline) == [(2015, 2016), (2021, 2021.5), (2021.5, 2022)]
    assert timeline.covered(2015, 2022).item() == 2


def test_each_area_has_the_periods_that_its_rows_state():
    timeline = flows("""
        area,date,start_date,end_date,births
        A,2020,2020-01-01,2021-01-01,100
        B,2020-01-01,,2020-04-01,10
        B,2020-04-01,,2020-07-01,20
    """)
    assert timeline.total(2020.25, 2021).ravel().tolist() == [75, 20]
    assert timeline.covered(2020, 2021).ravel().tolist() == [1, 0.5]


def test_a_period_to_31_december_includes_that_day():
    text = "date,end_date,births\n2020-01-01,2020-12-31,1\n2021-01-01,2021-12-31,1"
    assert periods(flows(text)) == [(2020, 2021), (2021, 2022)]
    year_ends = flows("date,end_date,births\n2019-12-31,2020-12-31,1\n2020-12-31,2021-12-31,1")
    assert (year_ends.ends - year_ends.times).tolist() == pytest.approx([1, 1])


def test_flows_by_sex_and_age():
    text = "date,sex,age,births\n2020,male,0-4,1\n2020,female,0-4,2\n2020,female,5+,4"
    assert flows(text, by_age=True).total(2020, 2022).tolist() == [[[3, 4]]]
    assert flows(text, ["sex"]).total(2020, 2022).ravel().tolist() == [6, 1]


@pytest.mark.parametrize(
    "rows",
    [
        "2020,2020,male,1",
        "2020,2022,male,1\n2021,2022,male,1",
        "2020,2021,male,1\n2020,2022,female,1",
    ],
)
def test_periods_that_are_empty_overlap_or_disagree(rows):
    assert faults_of(flows, f"date,end_date,sex,births\n{rows}")[0].code == "invalid_period"
