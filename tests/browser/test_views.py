"""Runs, their charts, and the generated forms."""

import os
import subprocess
import sys
from xml.etree import ElementTree

import pytest
from playwright.sync_api import expect

from censal_service.analyses import all_analyses
from tests.browser.visits import PHONE
from tests.service.harness import ASYNC, TOTALS, mock_host
from tests.service.sayings import SAYINGS

SAY = """async (messages) => {
    const { message } = await import("/assets/ui/notices.js");
    const quoted = (node) => (node.localName === "q" ? `«${node.textContent}»` : node.textContent);
    return messages.map((text) => [...message({ message: text }).childNodes].map(quoted).join(""));
}"""
MARKUP = "<script>x</script> & <b>y</b>"
# On a line, they reach 200, 3,000 and 50 in 2020.
CENSUSES = {MARKUP: (100, 150), "Norte": (1_000, 2_000), "O'Higgins": (70, 60)}
REQUEST = {
    "population": [
        {"area": area, "date": year, "population": count}
        for area, counts in CENSUSES.items()
        for year, count in zip((2000, 2010), counts, strict=True)
    ],
    "dates": [2020],
    "methods": ["linear"],
    "reconcile": False,
}


def open_run(visit, api, request=REQUEST, route=TOTALS, headers=None, **options):
    run = api.post(route, json=request, headers=headers).raise_for_status().json()
    return visit(api, f"/#/runs/{run['id']}", **options)


def open_example(visit, api, route, **options):
    return open_run(visit, api, all_analyses()[route].example, f"/v1/{route}", **options)


def test_markup_in_a_name_stays_text_on_the_page_and_in_saved_charts(api, visit):
    user = open_run(visit, api, REQUEST | {"methods": [{"name": "linear", "label": MARKUP}]})
    chart = user.chart("area")
    expect(chart.locator(".subtitle")).to_have_text(MARKUP)
    expect(chart.locator(".legendtext").last).to_have_text(MARKUP)
    chart.locator(".scatterlayer .point").first.hover(force=True)
    expect(chart.locator(".hovertext")).to_be_visible()
    expect(user.page.locator("main script")).to_have_count(0)

    svg = ElementTree.fromstring(user.download(chart.get_by_label("Save as SVG")))
    assert f"Population over time: {MARKUP}" in svg.itertext()
    assert user.download(chart.get_by_label("Save as PNG")).startswith(b"\x89PNG")


def test_areas_are_sorted_with_their_growth_once_a_queued_run_ends(api, visit):
    user = open_run(visit, api, headers=ASYNC, charts=False)
    rows = user.page.get_by_role("group", name="All areas").locator("tbody tr")
    user.press("Growth a year")
    # (50 / 60) ** 0.1, (200 / 150) ** 0.1 and (3000 / 2000) ** 0.1
    expect(rows).to_contain_text(["-1.8%", "+2.9%", "+4.1%"])
    user.press("Growth a year")
    expect(rows.first).to_contain_text("Norte")


def test_a_value_set_with_a_reason_makes_a_new_run(api, visit):
    user = open_run(visit, api)
    page, before = user.page, user.page.url
    page.get_by_label("Area", exact=True).select_option("Norte")
    page.get_by_label("Scale").select_option("Semi-logarithmic")
    page.get_by_text("Set a value for this area").click()
    page.get_by_label("Persons", exact=True).fill("2,500")
    page.get_by_label("Reason").fill("The mine closes")
    user.press("Make a new run")
    expect(page.get_by_role("group", name="Adjustments")).to_contain_text("The mine closes")
    assert not page.url.startswith(before)
    assert user.traces("area")["Linear"]["y"] == [2_000, 2_500]
    assert user.chart("area").locator(".plot").evaluate("plot => plot.layout.yaxis.type") == "log"
    assert {"1,000", "2,000"} < set(user.ticks("area", "y"))


def test_each_area_of_a_large_dataset_grows_from_its_own_last_census(api, visit):
    rows = ["0,2000,90", "0,2010,100"]  # The first area was not counted in 2020.
    for year, count in {2000: 100, 2010: 200, 2020: 300}.items():
        rows += [f"A{area},{year},{count}" for area in range(7_000)]
    api.post("/v1/datasets/large", content="\n".join(["area,date,population", *rows]))
    request = REQUEST | {"population": {"dataset": "large"}, "dates": [2030]}
    user = open_run(visit, api, request, charts=False)
    cells = user.page.get_by_role("group", name="All areas").locator("tr:nth-child(-n+2) td")
    # (120 / 100) ** (1 / 20) and (400 / 300) ** (1 / 10)
    expect(cells).to_contain_text(["0", "100", "120", "+0.9%", "A0", "300", "400", "+2.9%"])


def test_the_curl_and_the_python_repeat_the_run(api, visit):
    user = open_run(visit, api, charts=False)
    user.page.get_by_text("Repeat it with curl or Python").click()
    curl, python = user.page.locator("details[open] pre").all_inner_texts()
    for command in (["sh", "-c", curl], [sys.executable, "-c", python]):
        environment = os.environ | {"no_proxy": "127.0.0.1"}
        output = subprocess.run(command, env=environment, check=True, capture_output=True).stdout
        (newest,) = api.get("/v1/runs?limit=1").json()["runs"]
        assert newest["id"] in output.decode()
        rows = api.get(newest["tables"]["population"]["href"]).json()["rows"]
        assert [row["population"] for row in rows] == pytest.approx([200, 3_000, 50])


def test_a_pyramid_follows_its_slider_and_the_report_prints(api, visit):
    route = "projections/cohort-component"
    user = open_example(visit, api, route, viewport=PHONE)
    user.chart("pyramid").get_by_role("slider").press("Home")
    base = all_analyses()[route].example["population"]
    women = [row["population"] for row in base if row["sex"] == "female"]
    assert user.traces("pyramid")["Female"]["x"] == pytest.approx(women)
    assert max(user.traces("components")["Deaths"]["y"]) < 0
    assert user.ticks("pyramid", "y")[-2:] == ["70", "80+"]
    assert user.traces("variants")
    user.check_accessible()
    user.page.emulate_media(media="print")
    expect(user.page.get_by_role("button", name="Download the workbook")).to_be_hidden()
    expect(user.page.get_by_text("Where these numbers came from")).to_be_visible()


def unfinished_cohorts_are_not_joined(user):
    user.chart("trend").get_by_label("Measure").select_option("Cumulative fertility")
    expect(user.chart("trend").locator(".legendtext")).to_have_text(
        [f"Age reached: {age}" for age in (30, 25, 20)]
    )


def parity_is_drawn_first(user):
    expect(user.chart("age-schedule").get_by_label("Measure")).to_have_value("mean_parity")


def sizes_have_room(user):
    assert "100,000" in user.ticks("error-by-size", "x")


def broad_groups_make_no_curve(user):
    assert user.chart("age-schedule").count() == 0


CHART_CHECKS = {
    "backtests/totals": sizes_have_room,
    "fertility/cohorts": unfinished_cohorts_are_not_joined,
    "fertility/parity": parity_is_drawn_first,
    "projections/employment": broad_groups_make_no_curve,
}


def test_every_form_sends_its_example(api, visit):
    user = visit(api, "/#/analyses")
    for route, analysis in all_analyses().items():
        user.page.evaluate("route => location.hash = `/analyses/${route}`", route)
        user.wait_for(".generated form")
        with user.page.expect_response(f"**/v1/{route}") as answer:
            user.page.evaluate("document.forms[0].requestSubmit()")
        tables = answer.value.json()["tables"]
        direct = api.post(f"/v1/{route}", json=analysis.example).json()["tables"]
        assert [t.get("rows") for t in tables.values()] == [t.get("rows") for t in direct.values()]
        user.wait_for(".lead .succeeded")
        user.settle()
        assert user.page.locator(".notice.error").count() == 0, route
        if route in CHART_CHECKS:
            CHART_CHECKS[route](user)


def test_a_form_speaks_and_reads_as_its_user_does(api, visit):
    user = visit(api, "/#/analyses/projections/totals", locale="es-CO")
    day, count = (
        user.page.get_by_role("textbox", name=name, exact=True).nth(1)
        for name in ("Fecha", "Población")
    )
    day.fill("ayer")
    user.press("Calcular")
    expect(user.page.get_by_role("alert")).to_contain_text(
        "Población, fila 2, columna Fecha, “ayer”: Escriba una fecha como 2020-03-15"
    )
    user.forgive(422)
    user.check_accessible()

    said = user.page.evaluate(SAY, list(SAYINGS))
    assert said == list(SAYINGS.values())

    expect(user.page.get_by_label("Intervalo", exact=True)).to_have_value("0,8")
    readings = {
        "1.234,5": "1234,5",
        "1,234.5": "1234,5",
        "1 234 567": "1234567",
        "0.004": "0,004",
        "2.5": "2,5",
        "1.23.4": "1.23.4",
        "166.617": "166617",
    }
    for typed, read in readings.items():
        count.fill(typed)
        count.blur()
        assert count.input_value() == read
    day.fill("20/10/1981")
    user.press("Calcular")
    census = user.traces("area")["Censo"]
    assert census["y"] == [103_621, 166_617]
    assert census["x"][1] == pytest.approx(1981 + (9 + 19 / 31) / 12)


def test_another_site_frames_a_schedule_only_once_it_is_published(keyed, visit):
    client, keys = keyed
    steps = [{"analysis": "projections/totals", "request": REQUEST}]
    client.post("/v1/schedules", json={"name": "anual", "steps": steps}).raise_for_status()
    admin = visit(client, "/#/schedules")
    admin.sign_in(keys["admin"])
    admin.page.get_by_role("link", name="anual").click()
    admin.press("Update now")
    expect(admin.page.get_by_role("link", name="Latest result")).to_be_visible()
    admin.press("Publish")
    admin.press("Make it public")
    expect(admin.page.get_by_role("button", name="Withdraw")).to_be_visible()
    admin.check_accessible()
    admin.page.get_by_role("link", name="Latest result").click()
    admin.page.get_by_label("Area", exact=True).select_option("Norte")
    admin.press("Embed")
    code = admin.chart("area").locator("pre")
    expect(code).to_contain_text("Norte")

    private = f'<iframe src="{admin.origin}/charts/schedules/anual/area"></iframe>'
    html = f'<link rel="icon" href="data:,">{code.inner_text()}{private}'.encode()
    with mock_host(lambda _: (200, {"Content-Type": "text/html"}, html)) as (dashboard, _):
        page = visit(client, None).page
        page.goto(f"http://{dashboard}/")
        published, unpublished = (frame.content_frame for frame in page.locator("iframe").all())
        assert published.locator(".js-plotly-plot").evaluate("plot => plot.data[0].y") == [3_000]
        expect(unpublished.get_by_text("This chart is private")).to_be_visible()


def test_the_lists_and_the_api_reference_need_no_other_host(api, visit):
    api.post("/v1/datasets/listed", content=b"area,date,population\nSur,2020,5\n")
    user = visit(api, None, viewport=PHONE)
    for address, title in {
        "runs": "Runs",
        "datasets": "Datasets",
        "datasets/listed": "listed",
    }.items():
        user.go(f"/#/{address}")
        expect(user.page.locator("h1")).to_have_text(title)
        user.check_accessible()
    user.go("/docs")
    routes = user.page.locator(".opblock-summary-path")
    expect(routes.first).to_have_text("/v1/forecasts")
    user.page.get_by_label("Search the routes").fill("Dwellings HOUSEHOLDS")
    expect(routes).to_have_text(["/v1/projections/households"])
