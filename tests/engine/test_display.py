"""A result in a notebook."""

import pandas as pd
import pytest

from censal.results import Result
from censal.totals import project_totals
from censal_service.analyses import all_analyses
from tests.support import censuses

RESULT = project_totals(
    censuses([2000, 2010], **{"<i>": [None, 120], "B": [50, 60]}),
    [2020, 2030],
    ["linear"],
    interval=0.8,
)


def test_tables_and_warnings_are_shown_with_users_text_as_text():
    page = RESULT._repr_html_()
    assert all(f"<b>{name}</b>" in page for name in RESULT.tables)
    assert "one census" in page
    assert "&lt;i&gt;" in page
    assert "<i>" not in page


def test_the_main_chart_has_an_areas_path_inside_its_band():
    band, line = RESULT.plot("B").data
    rows = RESULT["population"].query("area == 'B'")
    assert [*line.y] == [70, 80]
    assert [*band.y] == [*rows["upper"], *rows["lower"][::-1]]


@pytest.mark.parametrize("analysis", all_analyses().values(), ids=all_analyses())
def test_every_result_has_a_chart(analysis):
    lines = analysis.compute(analysis.parse(analysis.example)).plot().data
    assert len(lines[0].y) > 0
    assert all(len({*line.x}) == len(line.x) for line in lines if line.showlegend is not False)


def test_areas_are_shown_and_found_by_name_and_a_choice_of_them_is_said():
    towns = pd.DataFrame({"area": [*"12345678"], "name": [*"ABCDEFZZ"]})
    totals = towns.merge(pd.Series(["2020-07-01", "2030-07-01"], name="date"), how="cross")
    parents = totals[:2].assign(area="North", name=None, population=[70.0, 80.0])
    result = Result(
        {"totals": totals.assign(population=[*map(float, range(16))]), "parents": parents}
    )

    chart = result.plot()
    assert chart.layout.title.text == "The highest 6 of 8 areas"
    assert [line.name for line in chart.data[-2:]] == ["Z (7)", "Z (8)"]
    for area, path in (("B", [2, 3]), (2, [2, 3]), ("North", [70, 80])):
        assert [*result.plot(area).data[0].y] == path
    with pytest.raises(KeyError, match="7, 8"):
        result.plot("Z")
