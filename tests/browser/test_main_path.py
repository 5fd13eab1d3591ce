"""From a file to a workbook."""

import io
import re

from playwright.sync_api import expect
from python_calamine import CalamineWorkbook

from tests.browser.visits import PHONE


def projected_total(workbook, year, method="Automatic"):
    sheet = CalamineWorkbook.from_filelike(io.BytesIO(workbook)).get_sheet_by_name("Population")
    header, *cells = sheet.to_python()
    rows = [dict(zip(header, row, strict=True)) for row in cells]
    wanted = [row for row in rows if str(row["Date"]).startswith(year) and row["Method"] == method]
    return sum(row["Population"] for row in wanted)


def use_the_file_and_choose_methods(user):
    user.press("Use this file")
    user.page.get_by_text("test the classical methods").click()


def project_to(user, year, total):
    """Returns the workbook."""
    page = user.page
    page.get_by_label("Dates").fill(year)
    page.get_by_text("add up to an official total").click()
    controls = page.get_by_role("group", name="Controls").first
    controls.get_by_label("Source").select_option("Typed here")
    controls.get_by_label("Date", exact=True).fill(year)
    controls.get_by_label("Population").fill(str(total))
    user.press("Run the projection")
    return user.download(page.get_by_role("button", name="Download the workbook"))


def test_the_example_goes_from_file_to_workbook(api, visit):
    user = visit(api)
    user.check_accessible()
    user.press("Try the example")
    expect(user.page.get_by_role("group", name="Totals")).to_contain_text("20 Oct 1981")
    use_the_file_and_choose_methods(user)
    errors = user.traces("ranking")[None]["x"]
    assert len(errors) > 10
    assert errors == sorted(errors)
    user.check_accessible()

    assert projected_total(project_to(user, "1990", 600_000), "1990") == 600_000
    user.page.get_by_role("button", name="Libertador").click()
    expect(user.chart("area")).to_contain_text("Libertador")
    traces = user.traces("area")
    assert traces["Census"]["y"][1:] == [69_636, 103_621, 166_617]  # Granados (1987), table 4
    assert {"Automatic", "80% interval"} < set(traces)
    user.check_accessible()


def test_a_published_file_goes_from_file_to_workbook_with_a_key(keyed, visit, reference):
    client, keys = keyed
    user = visit(client)
    user.check_accessible()
    user.sign_in(keys["writer"])
    file = reference / "data/as-published/uscensus_prm-est2020int-pop-72.xlsx"
    user.upload(file.read_bytes(), file.name)
    expect(user.page.get_by_role("group", name="Totals")).to_contain_text("3,285,874")
    user.check_accessible()
    use_the_file_and_choose_methods(user)
    expect(user.page.get_by_text("came nearest to the last census")).to_be_visible()

    assert projected_total(project_to(user, "2030", 3_000_000), "2030") == 3_000_000
    user.page.get_by_label("Search").fill("mayaguez")
    expect(user.page.get_by_role("group", name="All areas")).to_contain_text("Mayagüez")
    expect(user.page.get_by_text("1–1 of 1")).to_be_visible()
    assert not any("censal_" in url for url in [*user.requests, user.page.url])


def test_a_doubt_is_settled_in_spanish_on_a_phone(api, visit):
    user = visit(api, locale="es-CO", viewport=PHONE)
    page = user.page
    user.upload(b"area;fecha;poblacion\nSur;01/04/2010;12000\nSur;01/04/2020;15000\n")
    expect(page.get_by_role("alert")).to_contain_text("primero el día o el mes")
    user.forgive(422)
    user.check_accessible()
    page.get_by_label("Orden de la fecha").select_option("Primero el día")
    page.get_by_role("button", name="Volver a leerlo").first.click()
    totals = page.get_by_role("group", name="Totales")
    expect(totals).to_contain_text(re.compile(r"1 (de )?abr.* 2020.*15\.000"))

    user.press("English")
    expect(page.get_by_role("group", name="Totals")).to_contain_text("15,000")
    use_the_file_and_choose_methods(user)
    expect(page.get_by_text("takes three censuses")).to_be_visible()
    user.press("Run the projection")
    assert user.traces("area")["Census"]["y"] == [12_000, 15_000]
    user.check_accessible()


def test_a_file_with_no_date_is_given_one_before_it_is_used(api, visit):
    user = visit(api)
    user.upload(b"area,population\nSur,12000\n")
    date = user.page.get_by_label("Date", exact=True)
    date.fill("2020-03-15")
    expect(user.page.get_by_role("button", name="Use this file")).to_have_count(0)
    user.press("Read it again")
    user.press("Use this file")
    expect(user.page.get_by_text("One census shows no trend")).to_be_visible()
    expect(user.page.get_by_label("Up to the year")).to_have_value("2035")


def test_names_that_are_nearly_the_same_are_all_made_one_with_a_tick(api, visit):
    names = {"01": "Adjuntas", "03": "Aguadilla", "05": "Arecibo"}
    coded = [f"{code},{name},2010,100" for code, name in names.items()]
    misspelt = [f'"{name}, x",2020,110' for name in names.values()]
    user = visit(api)
    user.drop(
        {
            "a.csv": "\n".join(["area,name,date,population", *coded]).encode(),
            "b.csv": "\n".join(["area,date,population", *misspelt]).encode(),
        }
    )
    expect(user.page.get_by_label("“Arecibo, x” and “Arecibo (05)”")).to_be_visible()
    user.page.get_by_label("Tick them all").check()
    user.press("Use these files")  # It shows the new reading first.
    expect(user.page.get_by_label("Tick them all")).to_have_count(0)
    user.press("Use these files")
    expect(user.page.get_by_text("Areas: 3.")).to_be_visible()


def test_the_keyboard_alone_makes_a_projection(api, visit):
    user = visit(api, charts=False)
    for name in ("Try the example", "Use this file", "See the forecast"):
        button = user.page.get_by_role("button", name=name)
        button.wait_for()
        user.settle()
        for _ in range(40):
            user.page.keyboard.press("Tab")
            if button.evaluate("button => button === document.activeElement"):
                break
        user.page.keyboard.press("Enter")
    expect(user.page.get_by_role("group", name="All areas")).to_contain_text("Libertador")


def test_a_wrong_key_is_refused_and_a_reader_only_reads(keyed, visit):
    client, keys = keyed
    user = visit(client)
    user.sign_in("mistyped")
    expect(user.page.get_by_role("alert")).to_contain_text("valid key")
    user.forgive(401)
    user.sign_in(keys["reader"])
    expect(user.page.get_by_text("can read results, but not make them")).to_be_visible()
    user.press("Sign out")
    expect(user.page.get_by_role("heading", name="Sign in")).to_be_visible()
