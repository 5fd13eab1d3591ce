"""A result in a notebook."""

import pytest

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
    assert len(analysis.compute(analysis.parse(analysis.example)).plot().data[0].y) > 0
