"""From three census files to a map and an area's report."""

import re
from xml.etree import ElementTree

import pandas as pd
from playwright.sync_api import expect

from censal_service.analyses import all_analyses
from tests.browser.visits import PHONE
from tests.service.harness import TOTALS
from tests.service.places import LINEAR, MAP, geojson, square

SHAPES = geojson([{"NOMBRE": name} for name in ("PUERTO", "VALLE", "VILLA")])
# Each of these is one action of the user's.
COUNT_ACTIONS = """
    window.actions = 0;
    addEventListener("click", (event) => (actions += event.isTrusted), true);
    addEventListener("change", () => actions++, true);
"""


def census_files():
    rows = pd.DataFrame(all_analyses()["forecasts"].example["population"])
    rows["area"] = rows["area"].map({"Port": "Puerto", "Town": "Villa", "Valley": "Valle"})
    return {
        f"censo-{year}.csv": own.dropna(axis="columns").to_csv(index=False).encode()
        for year, own in rows.groupby("date")
    }


def test_three_files_become_a_report_in_spanish_within_eight_actions(api, visit):
    user = visit(api, None, locale="es-PR", viewport=PHONE)
    page = user.page
    page.add_init_script(COUNT_ACTIONS)
    user.go("/")
    user.drop(census_files())
    expect(page.get_by_role("group", name="Totales")).to_contain_text("32,090")  # in 2000
    user.press("Usar estos archivos")
    user.drop({"limites.geojson": SHAPES}, "Mapa")
    page.get_by_label("Hasta el año").fill("2030")
    user.check_accessible()
    user.press("Ver el pronóstico")
    user.chart("map").locator("[data-area=Valle]").click()
    expect(user.chart("pyramid")).to_contain_text("Valle")
    expect(page.get_by_label("Solo Valle")).to_be_checked()
    assert "area=Valle" in page.url
    user.check_accessible()
    user.press("Abrir su informe")
    report = page.locator("article")
    expect(report).to_contain_text(re.compile(r"Valle tenga [\d,]+ habitantes en 2030"))
    assert page.evaluate("actions") == 7

    user.check_accessible()
    assert re.findall(r"\w+_\w+|\b(?:the|of|and|is)\b", report.inner_text()) == []
    assert 2 <= len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) <= 4
    saved = user.download(page.get_by_role("button", name="Guardar como un archivo"))
    assert "<h1>Valle</h1>" in saved.decode()


def test_households_and_pupils_reach_the_report_and_are_updated_with_the_forecast(api, visit):
    user = visit(api, locale="es-PR", charts=False)
    page = user.page
    user.drop(census_files() | {"limites.geojson": SHAPES})
    page.get_by_label("Guardarlo como").fill("plan")
    user.press("Usar estos archivos")
    expect(page.get_by_text("limites, versión")).to_be_visible()
    homes = "Municipio,Año,Población,Hogares\nValle,2020,3500,1111\n"
    pupils = "Municipio,Año,Nivel,Matrícula\nValle,2020,Primaria,432\nValle,2020,Adultos,9\n"
    for zone, content in {"Hogares": homes, "Alumnos": pupils}.items():
        user.drop({"datos.csv": content.encode()}, zone)
        user.press("Usar este archivo")
        expect(page.get_by_text(f"plan-{zone.lower()}, versión 1")).to_be_visible()
    expect(page.get_by_label("Primaria")).to_have_value("6-11")
    user.press("Ver el pronóstico")
    page.get_by_label("Área", exact=True).select_option("Valle")
    page.get_by_text("Fijar un valor para esta área").click()
    page.get_by_label("Personas", exact=True).fill("5000")
    page.get_by_label("Motivo").fill("Una represa")
    user.press("Crear una corrida nueva")
    expect(page.get_by_role("group", name="Ajustes")).to_contain_text("Una represa")
    user.press("Abrir su informe")
    expect(page.locator("article")).to_contain_text("Valle tenga 5,000 habitantes")
    needs = page.get_by_role("group", name="Vivienda, escuela y trabajo").locator("tbody tr")
    expect(needs).to_have_text([re.compile("^Hogares1,111"), re.compile("^Primaria432")])

    newer = b"area,date,households\nValle,2020,1222\n"
    api.post("/v1/datasets/plan-hogares", content=newer).raise_for_status()
    page.go_back()
    user.press("Actualizar cada año")
    expect(page.get_by_role("link", name="Último resultado")).to_be_visible()
    address = f"/v1/schedules/{page.locator('h1').inner_text()}"
    assert api.get(address).json()["on_datasets"] == ["plan", "plan-hogares", "plan-alumnos"]
    assert api.get(f"{address}/latest").json()["analysis"] == "forecasts"
    report = api.get(f"{address}/latest/report?area=Valle").text
    assert "Households</th><td>1,222<" in report
    assert "Primaria</th><td>432<" in report


def test_a_published_map_hatches_decline_and_opens_an_area(api, visit):
    api.post("/v1/maps/costa", content=MAP).raise_for_status()
    run = api.post(TOTALS, json=LINEAR).json()["id"]
    api.put(f"/v1/runs/{run}/publication?map=costa&censuses=true")
    user = visit(api, f"/charts/public/{run}/map?lang=pt")
    chart = user.chart("map")
    falling = chart.locator("[data-area='03']").get_attribute("d")
    expect(chart.locator(".hatching path")).to_have_attribute("d", falling)
    chart.locator("[data-area='01']").hover()
    expect(chart.locator(".tip")).to_have_text("<b>Sur</b> (01)+2,9%")  # (200 / 150) ** 0.1
    picture = ElementTree.fromstring(user.download(chart.get_by_label("Salvar como SVG")))
    assert "Crescimento anual (%)" in picture.itertext()
    assert user.download(chart.get_by_label("Salvar como PNG")).startswith(b"\x89PNG")
    chart.locator("[data-area='02']").click()
    assert user.traces("area")["Censo"]["y"] == [1_000, 2_000]
    api.delete("/v1/maps/costa")


def test_a_new_date_repaints_thousands_of_areas_without_drawing_them_again(api, visit):
    areas = [f"M{number}" for number in range(5_570)]
    rings = [square(number % 80, number // 80) for number in range(len(areas))]
    api.post("/v1/maps/many", content=geojson([{"id": area} for area in areas], rings))
    rows = [
        {"area": area, "date": year, "population": 100 + (year - 2000) * (number % 7)}
        for number, area in enumerate(areas)
        for year in (2000, 2010)
    ]
    run = api.post(TOTALS, json=LINEAR | {"population": rows, "dates": [2011, 2100]}).json()["id"]
    user = visit(api, f"/charts/runs/{run}/map?measure=population")
    expect(user.page.locator("[data-area]")).to_have_count(len(areas))
    fastest = user.page.locator("[data-area=M6]").element_handle()
    before = fastest.get_attribute("fill")
    user.page.get_by_role("slider").press("Home")
    expect(user.page.locator("[data-area=M6]")).not_to_have_attribute("fill", before)
    assert fastest.evaluate("path => path.isConnected")
    api.delete("/v1/maps/many")
