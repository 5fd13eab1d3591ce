"""The table of docs/speed.md. Each ratio is of medians within one run. Needs Linux.

`make bench` passes the Python of an environment that has statsforecast.
"""

import io
import re
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from subprocess import PIPE

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from benchmarks.inputs import AREAS, national_request, rates_as_csv
from benchmarks.measure import (
    family_of,
    in_turns,
    median_seconds,
    peak_megabytes,
    print_table,
    reference_path,
    reference_table,
    watching_memory,
)
from censal.cohorts import project_cohorts
from censal.cohorts.assumptions import Reader
from censal.cohorts.base import read_base
from censal.cohorts.inputs import BASE_POPULATION
from censal.cohorts.parts import read_scenarios
from censal.cohorts.scenario import History, read_scenario, run
from censal.errors import Faults
from censal.mortality import build_life_tables
from censal.tabular.checks import check_table
from censal.tabular.notes import Notes
from censal.totals import project_totals
from tests.service.harness import ASYNC, TOTALS, Processes, finished
from tests.support import ROOT, read_csv, rows


def row(work, beside, seconds, reference, target, megabytes):
    ratio = seconds / reference
    verdict = f"{target:g}×" + ("" if ratio <= target else ", missed")
    times = (
        f"{1000 * each:,.0f} ms" if each > 0.01 else f"{1000 * each:.1f} ms"
        for each in (seconds, reference)
    )
    return work, beside, *times, f"{ratio:#.3g}×", verdict, f"{megabytes:,.0f} MB"


def peak_of(process):
    """Of the largest of its family that is still alive."""
    statuses = (Path(f"/proc/{m.pid}/status").read_text("utf-8") for m in family_of(process))
    return max(map(int, re.findall(r"VmHWM:\s*(\d+)", "".join(statuses)))) / 2**10


@contextmanager
def scratch_service():
    with (
        tempfile.TemporaryDirectory() as folder,
        Processes(f"sqlite:///{folder}/censal.db", quiet=True) as processes,
    ):
        yield processes, *processes.serve("--no-worker")


def kernel(form):
    """All 30 steps into a new array. The life tables are built first, outside the clock."""
    request = national_request()
    population = request.pop("population")
    if form == "net":
        rates = np.random.default_rng(1).normal(0, 0.02, len(population))
        net = population.assign(net_migration=rates * population["population"])
        request["migration"] = {"net": net}
    base = read_base(check_table(population, BASE_POPULATION), request.pop("until"), None, Notes())
    scenario = read_scenario(
        read_scenarios(request, None, Faults())[""], Reader(base, Notes()), base.times, False
    )
    survival = {start: scenario.survival[0](start) for start in base.times}
    scenario = replace(scenario, survival=[survival.__getitem__])

    def project():
        history = History.empty(base, len(base.dates), 1, False).of_variant(0)
        run(base, scenario, history)
        return history.people

    output, megabytes = project(), peak_megabytes()
    seconds, copying = in_turns(project, output.copy)
    work = f"Cohort-component kernel, 5,570 × 2 × 101 × 30, with migration as `{form}`"
    return [row(work, "Copying its output", seconds, copying, 3, megabytes)]


def stored_run(service, areas):
    """The seconds from request to stored run, and the address of its table."""
    arguments = national_request(areas)
    base = arguments["population"].to_csv(index=False).encode()
    service.post(f"/v1/datasets/base-{areas}", content=base).raise_for_status()
    request = {"population": {"dataset": f"base-{areas}"}, "until": arguments["until"]}
    for part in ("mortality", "fertility", "migration"):
        request[part] = {name: rows(table) for name, table in arguments[part].items()}
    runs = []

    def post():
        posted = service.post("/v1/projections/cohort-component", json=request, headers=ASYNC)
        runs.append(finished(service, posted.raise_for_status().json()))

    return median_seconds(post, repeats=3), runs[-1]["tables"]["population"]["href"]


def national():
    table = pa.Table.from_pandas(project_cohorts(**national_request())["population"])
    writing = median_seconds(lambda: pa.parquet.write_table(table, pa.MockOutputStream()), 3)
    with scratch_service() as (processes, server, service):
        worker = processes.start("worker")
        small, small_table = stored_run(service, AREAS // 10)
        with watching_memory(worker) as peak:
            large, large_table = stored_run(service, AREAS)

        def one_area(address):
            query = {"area": "00278", "format": "csv"}
            service.get(address, params=query).raise_for_status()

        reads = in_turns(partial(one_area, large_table), partial(one_area, small_table), repeats=5)
        province = one_province(service, large_table, table)
        working, serving = peak(), peak_of(server)
    return [
        row(
            "The latter, from request to stored run",
            "pyarrow writing it to Parquet",
            large,
            writing,
            1.5,
            working,
        ),
        row("That run", "A run of 557 areas", large, small, 12, working),
        row("One area's rows from that run", "The same from the small run", *reads, 2, serving),
        row(
            "One province's totals by year from it",
            "DuckDB on one Parquet file",
            *province,
            3,
            serving,
        ),
    ]


def one_province(service, address, table):
    question = {"parent": "S13", "sum_by": "parent,date"}
    with tempfile.TemporaryDirectory() as folder:
        path = f"{folder}/run.parquet"
        duckdb.from_arrow(table).write_parquet(path)
        sums = "select date, sum(population) from read_parquet(?) where parent=? group by all"
        return in_turns(
            lambda: service.get(address, params=question).raise_for_status(),
            lambda: duckdb.execute(sums, [path, question["parent"]]).fetchall(),
        )


def life_expectancy_by_area():
    shared = national_request()
    areas = shared["migration"]["totals"][["area"]]
    levels = areas.merge(shared["mortality"]["life_expectancy"], how="cross")
    levels["life_expectancy"] += np.random.default_rng(0).normal(0, 2, len(levels))
    own = shared | {"mortality": {"life_expectancy": levels}}
    seconds = in_turns(
        *(partial(project_cohorts, **each) for each in (own, shared)), turns=3, repeats=1
    )
    work = "The engine's part of it, with life expectancy by area and date"
    return [row(work, "The same with one table", *seconds, 1.5, peak_megabytes())]


def linear_totals():
    name = "totals/france-communes.csv"
    france = reference_table(name)[["area", "date", "population"]]
    areas = france["area"].nunique()
    command = [sys.argv[1], ROOT / "benchmarks/drift.py", reference_path(name)]
    with subprocess.Popen(command, stdin=PIPE, stdout=PIPE, text=True) as rival:

        def forecast():
            print(file=rival.stdin, flush=True)
            assert int(rival.stdout.readline()) == areas

        forecast()  # Waits until it has read the file.
        seconds, drift = in_turns(lambda: project_totals(france, [2024], ["linear"]), forecast)
    beside = "statsforecast's random walk with drift"
    return [row("Linear totals for 35,306 areas", beside, seconds, drift, 0.1, peak_megabytes())]


def life_tables(ages):
    text = rates_as_csv(ages)

    def read():
        return pd.read_csv(io.BytesIO(text), dtype={"area": str, "age": str})

    rates = read()
    seconds, reading = in_turns(lambda: build_life_tables(rates), read)
    beside = "`pandas.read_csv` on their input"
    return [row(f"10,000 life tables, {ages} ages", beside, seconds, reading, 1, peak_megabytes())]


def small_request():
    merida = read_csv(ROOT / "examples/merida.csv")
    turns, repeats = 15, 21
    # Each request has areas of its own, so that no cache knows them.
    censuses = [rows(merida.assign(area=merida["area"] + f" {n}")) for n in range(turns * repeats)]
    with scratch_service() as (processes, server, service):
        _, bare = processes.serve(module="benchmarks.bare_route")

        def project():
            request = {"population": censuses.pop(), "dates": [1990], "methods": ["linear"]}
            service.post(TOTALS, json=request).raise_for_status()

        def insert():
            bare.post("/rows", json={"name": "a"}).raise_for_status()

        seconds, least = in_turns(project, insert, turns=turns, repeats=repeats)
        work = "A ten-area linear projection over HTTP"
        return [row(work, "A bare route that inserts a row", seconds, least, 4, peak_of(server))]


def streaming():
    with scratch_service() as (processes, server, service):
        processes.start("worker")
        _, address = stored_run(service, 160)
        whole = service.get(address, params={"format": "parquet"}).content
        table = pa.parquet.read_table(io.BytesIO(whole))

        plain = {"Accept-Encoding": "identity"}  # as the yardstick's file is

        def download():
            with service.stream(
                "GET", address, params={"format": "csv"}, headers=plain
            ) as response:
                assert sum(map(len, response.iter_raw())) > len(table)

        seconds, writing = in_turns(
            download, lambda: pa.csv.write_csv(table, pa.MockOutputStream())
        )
        work = "Streaming a million rows as CSV"
        return [row(work, "pyarrow's CSV writer", seconds, writing, 3, peak_of(server))]


def measured_rows():
    kernels = [partial(kernel, form) for form in ("net", "totals")]
    tables = [partial(life_tables, ages) for ages in ("abridged", "single")]
    for measure in (
        *kernels,
        national,
        life_expectancy_by_area,
        linear_totals,
        *tables,
        small_request,
        streaming,
    ):
        # A fresh process for each, so that its peak memory is its own.
        with ProcessPoolExecutor(1, get_context("spawn")) as process:
            yield from process.submit(measure).result()


if __name__ == "__main__":
    header = ("Work", "Beside", "Time", "Its time", "Ratio", "At most", "Peak memory")
    print_table(header, measured_rows())
