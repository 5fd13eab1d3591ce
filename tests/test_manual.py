"""The manual's examples run as written, its links lead somewhere, and its catalogue is current."""

import io
import os
import pkgutil
import re
import shutil
import subprocess
import sys
from contextlib import redirect_stdout
from html import unescape
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from censal_service.analyses import all_analyses
from censal_service.settings import Settings
from tests.service.harness import PATIENCE_SECONDS, Processes, eventually
from tools import methods_page

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.glob("*.md"))]
FENCED = re.compile(r"^```(\w*)\n(.*?)^```$", re.DOTALL | re.MULTILINE)
CELL = ["area", "date", "sex", "age"]
FAMILY_PAGES = [
    "ages.md",
    "assumptions.md",
    "balancing.md",
    "boundaries.md",
    "cohort-component.md",
    "cohort-ratios.md",
    "coverage.md",
    "estimates.md",
    "fertility.md",
    "forecast.md",
    "life-tables.md",
    "planning.md",
    "structural-models.md",
    "totals.md",
    "urban-rural.md",
]
# These set up the service that the other examples call.
SETS_UP = re.compile(r"^(make|docker) ", re.MULTILINE)


def fenced(page):
    found = FENCED.findall((DOCS / page).read_text("utf-8"))
    return [(kind, code) for kind, code in found if not SETS_UP.search(code)]


def blocks(page, language):
    return "\n".join(code for kind, code in fenced(page) if kind == language)


def shown_outputs(page, language):
    """The `text` block after each block of a language, which shows what that one prints."""
    pairs = pairwise(fenced(page))
    return [text for (kind, _), (then, text) in pairs if (kind, then) == (language, "text")]


def shows(shown, printed):
    """Whether `shown` is in `printed`, but for spaces, rounding and what `…` leaves out."""

    def plain(text):
        text = re.sub(r"\d+\.\d+", lambda figure: f"{round(float(figure[0]), 3):.15g}", text)
        # Each figure goes in brackets, so that 12 is not found in 123.
        return re.sub(r"\s", "", re.sub(r"[\d.]+", r"<\g<0>>", text))

    pattern = ".*".join(re.escape(part) for part in plain(shown).split("…"))
    return re.search(pattern, plain(printed)) is not None


def read(source, **options):
    return pd.read_csv(source, dtype={"area": str}, **options)


def sums(table, *keys):
    return table.groupby(list(keys))["population"].sum().to_dict()


class Reader:
    """Follows a page in a folder of its own. Only the service's address is changed."""

    def __init__(self, client, folder):
        self.client, self.folder = client, folder
        (folder / "examples").symlink_to(ROOT / "examples")

    def code(self, page, language):
        address = f"http://127.0.0.1:{self.client.base_url.port}"
        code = blocks(page, language).replace("http://localhost:8000", address)
        assert "localhost" not in code
        return code

    def shell(self, page, stop_if_refused=True):
        """Run a page's shell blocks as one script, and return what it prints."""
        (self.folder / ".curlrc").write_text('noproxy = "*"\n' + "fail\n" * stop_if_refused)
        command = f'censal() {{ "{sys.executable}" -m censal_service.cli "$@"; }}\n'
        # `censal` gets a database of its own, since a key would lock the other pages out.
        variables = {"CURL_HOME": str(self.folder), "CENSAL_DATABASE_URL": "sqlite:///commands.db"}
        return subprocess.run(
            ["bash", "-euo", "pipefail", "-c", command + self.code(page, "sh")],
            cwd=self.folder,
            env=os.environ | variables,
            stdout=subprocess.PIPE,
            encoding="utf-8",
            check=True,
            timeout=PATIENCE_SECONDS,
        ).stdout

    def python(self, page):
        names = {}
        with pytest.MonkeyPatch.context() as patch:
            patch.chdir(self.folder)
            patch.setenv("no_proxy", "*")
            exec(self.code(page, "python"), names)
        return names


@pytest.fixture(scope="module")
def reader(tmp_path_factory):
    folder = tmp_path_factory.mktemp("manual")
    with Processes(f"sqlite:///{folder}/censal.db", quiet=True) as processes:
        yield Reader(processes.serve()[1], folder)


@pytest.fixture(scope="module")
def tutorial(reader):
    """The folder in which the tutorial's commands have been run."""
    reader.shell("tutorial.md")
    return reader.folder


def test_the_census_is_read_with_the_totals_that_it_prints(tutorial):
    printed = {"2000-03-15": 132_849, "2010-03-15": 160_208, "2020-03-15": 185_054}
    assert sums(read(tutorial / "censo.csv"), "date") == printed
    assert blocks("tutorial.md", "text") in (ROOT / "examples/censo-ficticio.csv").read_text(
        "utf-8"
    )


def test_ages_add_up_to_municipalities_and_those_to_the_province(tutorial):
    totals, ages = read(tutorial / "totales.csv"), read(tutorial / "edades.csv")
    assert sums(totals, "date") == {"2025-07-01": 197_000, "2030-07-01": 207_000}
    assert totals["population"].between(totals["lower"], totals["upper"], "neither").all()
    assert sums(ages, "area", "date") == sums(totals, "area", "date")
    assert len(ages) == 4 * 2 * 2 * 17
    assert (ages["population"] % 1 == 0).all()


def test_the_dashboard_follows_the_new_year_of_the_register(tutorial, reader):
    def updated():
        firings = reader.client.get("/v1/schedules/municipios/firings").json()["firings"]
        return len(firings) > 1 and all(firing["finished_at"] for firing in firings)

    eventually(updated)
    chart = unescape(re.search("src='(.*?)'", (tutorial / "tablero.html").read_text("utf-8"))[1])
    assert reader.client.get(chart).is_success
    public = re.search("/public/[^/]+", chart)[0]
    latest = reader.client.get(f"/v1{public}/tables/population?format=csv")
    by_date = sums(read(io.StringIO(latest.text)), "date")
    years = [int(date[:4]) for date in by_date]
    official = np.interp(years, [2025, 2030, 2060], [197_000, 207_000, 240_000])
    assert years == [years[0], years[0] + 5]
    assert list(by_date.values()) == pytest.approx(official, abs=0.5)
    first = read(tutorial / "antes.csv")
    assert sums(read(io.StringIO(latest.text)), "area", "date") != sums(first, "area", "date")
    assert set(read(tutorial / "tablero.csv")["area"]) == {"99001"}


def test_curl_the_client_and_the_engine_give_the_same_numbers(tutorial, reader):
    names = reader.python("tutorial.md")
    from_curl = sums(read(tutorial / "edades.csv"), *CELL)
    assert sums(names["by_age"].astype({"date": str}), *CELL) == from_curl
    assert sums(names["result"]["population"].astype({"date": str}), *CELL) == from_curl


def test_the_quick_start_meets_its_control(reader):
    reader.shell("inicio-rapido.md")
    table = read(reader.folder / "merida-1990.csv", sep=";", decimal=",")
    assert (len(table), table["population"].sum()) == (10, 570_000)
    assert (reader.folder / "pronostico.xlsx").stat().st_size > 0


@pytest.mark.parametrize(
    "page", ["../README.md", "api.md", "clients.md", "files.md", *FAMILY_PAGES]
)
def test_the_examples_print_what_the_page_shows(reader, page):
    outputs = shown_outputs(page, "sh")
    assert len(outputs) == [kind for kind, _ in fenced(page)].count("sh") > 0
    # One example shows an error. Any other refusal leaves its output missing.
    printed = reader.shell(page, stop_if_refused=False)
    assert [shown for shown in outputs if not shows(shown, printed)] == [], printed


@pytest.mark.parametrize("page", ["api.md", "clients.md", "files.md"])
def test_the_python_example_prints_what_the_page_shows(reader, page):
    with redirect_stdout(io.StringIO()) as printed:
        reader.python(page)
    assert [printed.getvalue()] == shown_outputs(page, "python")


def test_the_readmes_python_example_draws_a_forecast(reader):
    assert reader.python("../README.md")["run"]["totals"]["date"].max() == "1990-07-01"
    assert "Sucre" in (reader.folder / "sucre.html").read_text("utf-8")


@pytest.mark.skipif(not shutil.which("Rscript"), reason="It needs R, with httr2")
def test_the_example_from_r_prints_what_the_page_shows(reader):
    script = reader.code("clients.md", "r")
    printed = subprocess.check_output(["Rscript", "-"], input=script, cwd=reader.folder, text=True)
    assert [printed] == shown_outputs("clients.md", "r")


@pytest.mark.parametrize(
    ("shown", "is_shown"),
    [('"a", 12, 0.667', True), ('"a",…,0.667', True), ('"a",1', False), ("12,0.668", False)],
)
def test_a_wrong_figure_is_not_taken_as_shown(shown, is_shown):
    assert shows(shown, '"a",12.0,0.66666\n') == is_shown


def test_the_keys_are_made_as_described(reader):
    *_, admin, dashboard = reader.shell("operation.md").splitlines()
    assert admin.split("\t")[1:5] == ["Planning Office", "admin", "active", "never"]
    assert dashboard.split("\t")[1:3] == ["Sucre", "reader"]
    assert dashboard.endswith("2028-01-01 00:00\tdashboard")


def test_every_setting_is_given_with_its_default():
    def as_written(default):
        if default and isinstance(default, str):
            return f"`{default}`"
        for unit, size in (("GiB", 2**30), ("MiB", 2**20)):
            if default and default % size == 0:
                return f"{default // size} {unit}"
        return f"{default:,}" if default else "none"

    rows = dict(re.findall(r"(?m)^\| `([A-Z_]+)` \| (.*?) \|", prose(DOCS / "operation.md")))
    defaults = {name.upper(): as_written(f.default) for name, f in Settings.model_fields.items()}
    assert rows == defaults | {
        "WORKER_ID": "host name and a number",
        "PROCESSES": "the cores, up to 8",
    }


@pytest.mark.parametrize("page", FAMILY_PAGES)
def test_a_family_page_has_the_usual_sections(page):
    sections = re.findall(r"(?m)^## (.*)", prose(DOCS / page))
    assert sections[:4] == ["Example", "Inputs", "Results", "Methods"]


def test_each_analysis_is_listed_with_its_python_function():
    listed = {}
    for page in FAMILY_PAGES:
        head = prose(DOCS / page).partition("## Example")[0]
        family = re.search(r"In Python, from `(.*?)`", head)[1]
        for route, name in re.findall(r"(?m)^\| \[?`([a-z/-]+)`\S* \| `([\w.]+)`", head):
            listed[route] = pkgutil.resolve_name(f"{family}.{name}")
    analyses = all_analyses().items()
    assert listed == {route: a.function for route, a in analyses if route != "comparisons"}


def test_the_pages_use_only_names_that_the_product_has():
    # Codes of warnings are not in the API's description, but are all strings in the source.
    sources = [*ROOT.glob("engine/**/*.py"), *ROOT.glob("service/**/*.py")]
    known = set(re.findall(r"\w+", (ROOT / "openapi/openapi.json").read_text("utf-8")))
    for source in sources:
        known.update(re.findall(r'"(\w+)"', source.read_text("utf-8")))
    known.add("older_constant")  # "older_" and a method's name
    for page in ["api.md", "methods.md", *FAMILY_PAGES]:
        assert set(re.findall(r"`([a-z]\w*)`", prose(DOCS / page))) - known == set(), page


def prose(page):
    return FENCED.sub("", page.read_text("utf-8"))


def anchors(page):
    """The anchors that GitHub gives to a page's headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    slugs = [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
    return {*slugs, *(f"{slug}-{n}" for slug in slugs for n in range(1, slugs.count(slug)))}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_relative_links_resolve(page):
    def resolves(link):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        return target.exists() and (not anchor or anchor in anchors(target))

    links = re.findall(r"\]\((?!\w+:)([^)\s]+)\)", prose(page))
    assert [link for link in links if not resolves(link)] == []


def test_the_catalogue_is_current():
    page = methods_page.PAGE.read_text("utf-8")
    assert "| `linear` |" in page
    assert page == methods_page.refreshed(page), "Run `make methods`."


def test_the_guide_leads_to_every_analysis():
    guide = methods_page.PAGE.read_text("utf-8")
    assert [route for route in all_analyses() if f"[`{route}`](" not in guide] == []


def test_the_glossary_gives_only_names_that_the_api_has():
    description = (ROOT / "openapi/openapi.json").read_text("utf-8")
    names = re.findall("`(.*?)`", prose(DOCS / "glosario.md"))
    assert [name for name in names if not re.search(rf'["/`]{name}["/`]', description)] == []
