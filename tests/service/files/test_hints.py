"""A file that is refused is stored once it is sent with a hint that its refusal offers."""

import re

import pytest

from tests.service.files.support import workbook, zipped


def table(count):
    return [["Municipio", 2020], ["A", count], ["B", 210]]


def send(client, dataset, data, hints=""):
    """Each hint is `name=value`, as a message writes it."""
    query = [tuple(hint.split("=", 1)) for hint in hints.split("&") if hint]
    return client.post(f"/v1/datasets/{dataset}", params=query, content=data)


def refusal(client, data):
    answer = send(client, "refused", data)
    assert answer.status_code == 422
    return answer.json()["errors"][0]


SPELLED_OUT = {
    "rates": "Provincia;2020\nTotal;8,4\nA;7,9\nB;9,1",
    "whole-rates": "Provincia;2020\nTotal;80\nA;79\nB;84\nC;75",
    "far-above-a-total": "Provincia;2020\nTotal;500\nA;311\nB;6890\nC;40",
    "sexes-above-their-total": "Provincia;Población;Hombres;Mujeres\nA;100;51;490",
    "more-than-the-world": "País;2020\nA;30000000000\nB;14600000001",
    "a-change-of-unit": "Provincia;2010;2020\nA;311,5;320000\nB;689,25;700100",
    "several-indicators": "Indicador;UF;2020\nTasa de paro;A;5\nTasa de empleo;A;60",
    "two-weights": "sexo,edad,factor,fac_hog\nH,3,2,1\nH,3,2,1\nM,4,1,1",
    "two-sheets": workbook(Hoja1=table(101), Hoja2=table(30)),
    "two-members": zipped(a="Municipio,2020\nA,1", b="Municipio,2020\nA,2"),
    "two-tables": "Municipio,2020\nA,1\nB,2\n\nViviendas\nMunicipio,2020\nA,3\nB,4",
    "a-mark-in-doubt": "area,population\nA,1.234",
    "a-day-in-doubt": "area,date,population\nA,01/04/2020,1234",
    "a-letter-for-sex": "area,sex,population\nA,M,1234",
    "codes-for-sex": "Comuna,Sexo,Población\nA,1,10\nA,2,11",
    "codes-for-ages": "Comuna,Grupo de edad,Población\nA,1,10\nA,2,11\nA,3,12",
    "no-heading": "area,population\nA,1234,5",
    "two-populations": "area,Población,Habitantes\nA,1234,9",
    "days-of-age": "Edad,Tasa\n0 a 6 días,1.5\n7 a 27 días,0.5\n1,0.2",
}


@pytest.mark.parametrize("name", SPELLED_OUT)
def test_each_hint_that_a_refusal_spells_out_leads_to_a_201(client, name):
    offered = re.findall(r"`(\w+=[^`]+)`", refusal(client, SPELLED_OUT[name])["message"])
    assert offered
    for hints in offered:
        assert send(client, f"hint-{name}", SPELLED_OUT[name], hints).status_code == 201, hints


@pytest.mark.parametrize(
    ("data", "hints"),
    [
        ("area,population\nA,1.234", "decimal=comma"),
        ("A,1234\nB,0", "header_rows=0&column=1:area&column=2:population"),
        (b"area,population\nR\xc3\xado R\xedo,1234", "encoding=latin-1"),
        (workbook(A=table(1), B=table(1024)), "sheet=b"),
    ],
    ids=["decimal", "header_rows", "encoding", "sheet"],
)
def test_the_field_of_a_refusal_is_the_hint_that_settles_it(client, data, hints):
    fault, field = refusal(client, data), hints.partition("=")[0]
    assert (fault["field"], field in fault["message"]) == (field, True)
    answer = send(client, f"hint-{field}", data, hints)
    assert (answer.status_code, answer.json()["reading"]["totals"][0]["total"]) == (201, 1234)
