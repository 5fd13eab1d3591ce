"""Any table comes back the same from any dialect or export, and no file brings the reader down."""

import contextlib
import csv
import io
import json
import zipfile

import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from censal.errors import InputError
from censal.tabular.columns import Kind
from censal_service.files.exports import ExportOptions, export_table
from censal_service.files.reading import ReadLimits, TooLargeError
from tests.service.files.support import read, records, workbook
from tests.support import faults_of

PERSONS = st.integers(0, 10**8)
NAMES = ["Peñol, El", "São João", "NA", 'La "Unión"', "D'Oeste; Sul", "Todos Santos"]


@settings(max_examples=40)
@given(
    counts=st.lists(st.tuples(PERSONS, PERSONS), min_size=1, max_size=5),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252", "cp850"]),
    separator=st.sampled_from(",;\t|"),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    thousands=st.sampled_from(["", ",", ".", " ", "\xa0"]),
    header=st.sampled_from([("area", "name"), (" CÓDIGO ", "MUNICÍPIO"), ("Code", "County")]),
    wide=st.booleans(),
    framed=st.booleans(),
)
def test_random_tables_in_random_dialects(
    counts, encoding, separator, line_end, thousands, header, wide, framed
):
    counts = [*counts, (123_456_789, 999_999_999)]  # These show what the mark means.
    cells = [
        (f"0{1001 + 7 * at}", NAMES[at], year, count)
        for at, pair in enumerate(counts)
        for year, count in zip((2010, 2020), pair, strict=True)
    ]
    rows = [[*cell[:3], f"{cell[3]:,}".replace(",", thousands)] for cell in cells]
    table = [[*header, "Año", "Población"], *rows]
    if wide:
        pairs = zip(rows[::2], rows[1::2], strict=True)
        table = [[*header, 2010, 2020], *([*old[:2], old[3], new[3]] for old, new in pairs)]
    if framed:
        table = [["Cuadro 3. Población, por municipio"], [], *table, [], ["Fuente: censos."]]
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator=line_end).writerows(table)

    reading = read(text.getvalue().encode(encoding))

    assert records(reading) == [(*cell[:2], f"{cell[2]}-07-01", cell[3]) for cell in cells]


KINDS = {
    "method": Kind.TEXT,
    "area": Kind.TEXT,
    "date": Kind.DATE,
    "age": Kind.AGE,
    "population": Kind.NUMBER,
    "net_migration": Kind.NUMBER,
    "fallback": Kind.TEXT,
}
ROWS = [
    ("linear", "05001", "2010-07-01", "5-9", 1.234, -5.0, None),
    ("linear", "05001", "2020-07-01", "5-9", 0.1 + 0.2, None, "constant"),
    ("-x", "5002", "2010-07-01", "85+", 1e-7, 2.5, None),
    ("=1+1", "'@A", "2020-07-01", "0", 12345.0, 0.0, None),
    ("<r>a</r>", "Total", "2020-07-01", "0", 3.0, 1.0, None),
]


def exported(format, table, kinds=KINDS, **options):
    def batches():
        return iter([table[:1], table[1:]])

    return b"".join(export_table(format, "t", kinds, batches, ExportOptions(**options)).chunks)


def arrow(rows):
    return pa.table(dict(zip(KINDS, zip(*rows, strict=True), strict=True)))


@pytest.mark.parametrize("layout", ["long", "wide"])
@pytest.mark.parametrize(
    ("format", "dialect"),
    [("csv", "standard"), ("csv", "spanish"), ("xlsx", "standard"), ("parquet", "standard")],
)
def test_an_export_reads_back_as_the_same_table(format, dialect, layout):
    reading = read(exported(format, arrow(ROWS), layout=layout, dialect=dialect))
    assert records(reading) == ROWS
    assert reading.kinds == KINDS


def test_the_spanish_dialect():
    lines = exported("csv", arrow(ROWS), dialect="spanish").decode().split("\r\n")
    assert lines[0].startswith('\ufeff"method";"area"')
    assert lines[1] == '"linear";"=""05001""";"2010-07-01";"=""5-9""";1,2340;-5;'
    assert lines[4].startswith('"\'=1+1";')


def test_a_table_too_long_for_a_sheet_is_refused_before_it_is_written():
    table = pa.table({"population": pa.repeat(1.0, 1_048_576)})
    arguments = ("xlsx", "t", {"population": Kind.NUMBER}, lambda: iter([table]), ExportOptions())
    assert faults_of(export_table, *arguments)[0].code == "too_long_for_a_sheet"


def test_json_rows():
    rows = [{"Municipio": "A", "Año": 2020, "Sexo": s, "Población": 1.234} for s in "HM"]
    expected = [("A", "2020-07-01", sex, 1.234) for sex in ("male", "female")]
    for text in (json.dumps(rows), json.dumps({"rows": rows}), "\n".join(map(json.dumps, rows))):
        assert records(read(text)) == expected


def ods(rows):
    names = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {names}><office:body><office:spreadsheet>"
            f'<table:table table:name="Hoja">{rows}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return file.getvalue()


def ods_row(*texts, repeated=1):
    cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    cells = "".join(map(cell.format, texts))
    return f'<table:table-row table:number-rows-repeated="{repeated}">{cells}</table:table-row>'


def test_ods():
    data = ods(ods_row("area", "population") + ods_row("05", "12") + ods_row(repeated=10**6))
    assert records(read(data)) == [("05", 12)]


def test_small_files_that_span_too_much_are_refused_unopened():
    far_cell = workbook("XFD1048576", Sheet=[[1]])
    for data in (far_cell, ods(ods_row(*"abc" * 100, repeated=10**6))):
        with pytest.raises(TooLargeError):
            read(data)
    with pytest.raises(TooLargeError):
        read(workbook(Sheet=[["a" * 30_000]]), ReadLimits(unpacked_bytes=20_000))


PIECES = ["", "Total", "area", "date", "sex", "Edad", "Municipio", "Código", "Hombres", "Mujeres"]
PIECES += ["2010", "2020", "0-4", "85+", "1", "01", "0", "-", "1.234", "1e999", ".A", "B", '"', "%"]


@settings(max_examples=60)
@given(st.lists(st.lists(st.sampled_from(PIECES), max_size=5), max_size=6))
def test_any_grid_is_read_or_refused(rows):
    with contextlib.suppress(InputError):
        read("\n".join(map(";".join, rows)).encode())


@pytest.mark.parametrize("format", ["xlsx", "parquet"])
def test_a_truncated_file_is_refused(format):
    assert faults_of(read, exported(format, arrow(ROWS))[:-30])[0].code == "unreadable_file"
