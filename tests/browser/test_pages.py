"""What can be checked of the pages without a browser."""

import json
import re
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import censal_service.web

STATIC = Path(censal_service.web.__file__).parent / "static"
PACKAGES = [Path(censal_service.__file__).parent, Path(__file__).parents[2] / "engine"]


def spanish(part):
    return json.loads((STATIC / f"locales/es/{part}.json").read_text(encoding="utf-8"))


def found_in(files, pattern):
    return {text for file in files for text in re.findall(pattern, file.read_text("utf-8"))}


@pytest.mark.parametrize(
    ("address", "framed"), [("/", False), ("/docs", False), ("/charts/runs/1/area", True)]
)
def test_the_policy_is_strict_and_only_charts_may_be_framed(client, address, framed):
    policy = client.get(address).headers["Content-Security-Policy"]
    assert "default-src 'none'; script-src 'self';" in policy
    assert "unsafe" not in policy
    assert ("frame-ancestors 'none'" not in policy) == framed


def test_plotly_is_served_to_clients_with_and_without_gzip(client):
    (address,) = re.findall(r'data-plotly="(.*?)"', client.get("/").text)
    plain = client.get(address, headers={"Accept-Encoding": "identity"})
    assert "Content-Encoding" not in plain.headers
    assert b"plotly.js" in plain.content[:100]
    assert client.get(address).content == plain.content


def test_no_scripts_import_each_other_in_a_circle():
    imports = {
        file: {(file.parent / name).resolve() for name in found_in([file], r'from "(\..*?)";')}
        for file in STATIC.resolve().rglob("*.js")
    }
    assert set(TopologicalSorter(imports).static_order()) == set(imports)


def test_spanish_has_the_code_of_every_warning_and_fault():
    sources = [file for package in PACKAGES for file in package.rglob("*.py")]
    first = found_in(sources, r'(?:\bFault|\bDataWarning|\.warn|\.note|\.say)\(\s*"([a-z_]+)",')
    second = found_in(sources, r'\bwarn(?:_of)?\(\s*[^"\n]*,\s*"([a-z_]+)",')
    # Some modules keep their warnings as a dict of messages by code.
    dicts = found_in(sources, r"(?ms)^(?:MARKS|FALLBACKS|_MESSAGES|_DOUBTS) = {$(.*?)^}")
    keyed = set(re.findall(r'(?m)^    "([a-z_]+)":', "".join(dicts)))
    assert len(first | second) > 100
    assert len(keyed) > 10
    assert (first | second | keyed) - set(spanish("codes")) == set()
