"""CSV is written on several threads."""

import pyarrow as pa

from censal_service.files.exports.csv_export import csv_chunks

SCHEMA = pa.schema({"area": pa.string(), "population": pa.float64()})


def test_batches_come_out_in_order_and_few_are_read_ahead():
    sizes, taken = [5_000, 1, 0, 2_000, 1, 3, 1, 1], []

    def batches():
        for number, size in enumerate(sizes):
            taken.append(number)
            yield pa.table([[f"ñ{number}"] * size, [None] * size], schema=SCHEMA)

    chunks = csv_chunks(SCHEMA, batches())
    text = next(chunks) + next(chunks)
    assert len(taken) <= 4

    lines = "".join(f'"ñ{number}",\n' * size for number, size in enumerate(sizes))
    assert (text + b"".join(chunks)).decode() == '"area","population"\n' + lines


def test_a_blank_that_is_alone_in_its_row_is_not_an_empty_line():
    for name, cell, written in (("area", "=a", '"\'=a"'), ("population", 1.5, "1.5")):
        rows = pa.table({name: [None, cell]})
        assert b"".join(csv_chunks(rows.schema, [rows])).decode() == f'"{name}"\n""\n{written}\n'
