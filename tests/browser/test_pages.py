"""What can be checked of the pages without a browser."""

import re
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import censal_service.web

STATIC = Path(censal_service.web.__file__).parent / "static"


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
