"""The service under load: what more processes give, and what heavy work costs others.

    python -m benchmarks.load [small_runs] [bare] [reads] [workers]

Needs CENSAL_TEST_POSTGRES_URL; it makes and drops databases of its own. CPU time is the service's,
without the database and the clients.
"""

import http.client
import json
import os
import signal
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from datetime import UTC, datetime

import numpy as np

from benchmarks.inputs import national_request
from benchmarks.measure import cpu_seconds, in_turns, print_table
from tests.service.harness import ASYNC, TOTALS, Processes, eventually, finished, scratch_postgres

CLIENTS, ROUNDS, QUEUED_RUNS, READS = 50, 8, 12, 600


def request_for(areas, methods):
    rows = [
        {"area": f"{area:05}", "date": year, "population": 1_000 + area + (year - 1980) ** 1.5}
        for area in range(areas)
        for year in range(1980, 2021, 10)
    ]
    return {"population": rows, "dates": [2030, 2040], "methods": methods}


SMALL_RUN = json.dumps(request_for(10, ["linear"])).encode()


@contextmanager
def service(**settings):
    server = os.environ.get("CENSAL_TEST_POSTGRES_URL") or sys.exit(__doc__)
    with scratch_postgres(server) as url, Processes(url, quiet=True, **settings) as processes:
        yield processes, *processes.serve("--no-worker")


@contextmanager
def light_caller(client):
    """Gives a function that times one call. It takes less of the shared cores than httpx would."""

    def call(method, path, body=None):
        start = time.perf_counter()
        connection.request(method, path, body, {"Content-Type": "application/json"})
        with connection.getresponse() as response:
            while response.read(2**20):
                pass
        assert response.status in (200, 201), response.status
        return time.perf_counter() - start

    with closing(http.client.HTTPConnection("127.0.0.1", client.base_url.port)) as connection:
        yield call


def crowd(process_count):
    """Small runs a second from many clients, each one's CPU seconds, and the median wait."""

    def visit(rounds):
        with light_caller(client) as call:
            return [call("POST", TOTALS, SMALL_RUN) for _ in range(rounds)]

    with (
        service(processes=process_count) as (_, server, client),
        ThreadPoolExecutor(CLIENTS) as pool,
    ):
        list(pool.map(visit, [1] * CLIENTS))
        start, cpu = time.perf_counter(), cpu_seconds(server)
        waits = np.ravel(list(pool.map(visit, [ROUNDS] * CLIENTS)))
        seconds, cpu = time.perf_counter() - start, cpu_seconds(server) - cpu
        assert len(client.get("/v1/runs?limit=1000").json()["runs"]) == CLIENTS + len(waits)
    return len(waits) / seconds, cpu / len(waits), np.median(waits)


def small_runs():
    two, one = crowd(2), crowd(1)
    shown = (f"{rate:.0f} a second; median wait {ms(wait)}" for rate, _, wait in (two, one))
    name = f"Small runs from {CLIENTS} clients: two processes, over one"
    return name, *shown, two[0] / one[0], "at least 1.5", two[1], one[1]


def bare():
    turns, repeats = 15, 21
    with service() as (processes, server, client):
        least, least_client = processes.serve(module="benchmarks.bare_route")
        with light_caller(client) as call, light_caller(least_client) as call_least:
            works = (
                lambda: call("POST", TOTALS, SMALL_RUN),
                lambda: call_least("POST", "/rows", b'{"name": "a"}'),
            )
            in_turns(*works, turns=1)
            before = np.array([cpu_seconds(server), cpu_seconds(least)])
            run, insert = in_turns(*works, turns=turns, repeats=repeats)
            cpu = ([cpu_seconds(server), cpu_seconds(least)] - before) / (turns * repeats)
    name = "A small run, over a bare route that inserts a row"
    return name, ms(run), ms(insert), run / insert, "at most 4", *cpu


def heavy_work(client, done):
    """Three functions: a national run, an upload of a million rows, and an export of that run."""
    national = national_request()
    base = national["population"].to_csv(index=False).encode()
    client.post("/v1/datasets/base", content=base).raise_for_status()
    request = {"population": {"dataset": "base"}, "until": national["until"]}
    for part in ("mortality", "fertility", "migration"):
        request[part] = {
            n: json.loads(t.to_json(orient="records")) for n, t in national[part].items()
        }
    body = json.dumps(request)

    def run():
        posted = client.post("/v1/projections/cohort-component", content=body, headers=ASYNC)
        ended = client.get(posted.headers["Location"], headers={"Prefer": "wait=600"})
        return ended.json()["tables"]["population"]["href"]

    def upload():
        client.post("/v1/datasets/large", content=base).raise_for_status()
        client.delete("/v1/datasets/large").raise_for_status()

    def export():
        with client.stream("GET", f"{table}?format=csv") as response:
            for _ in response.raise_for_status().iter_raw():
                if done.is_set():
                    break

    table = run()
    return run, upload, export


def reads():
    done = threading.Event()

    def again_and_again(work):
        while not done.is_set():
            work()

    def p99():
        with light_caller(client) as call:
            seconds = [time.sleep(0.01) or call("GET", small) for _ in range(READS)]
        return np.quantile(seconds, 0.99)

    with service() as (processes, _, client), ThreadPoolExecutor() as pool:
        processes.start("worker")
        works = heavy_work(client, done)
        small = client.post(TOTALS, content=SMALL_RUN).headers["Location"]
        idle = p99()
        going = [pool.submit(again_and_again, work) for work in works]
        try:
            loaded = p99()
        finally:
            done.set()
        for work in going:
            work.result()
    name = "p99 of a small read beside a national run, an upload and an export, over idle"
    return name, ms(loaded), ms(idle), loaded / idle, "at most 5", None, None


def workers():
    fitted = [{"name": name, "fit": "least_squares"} for name in ("gompertz", "logistic")]
    request = request_for(5_570, fitted)

    def drain(count, runs):
        """Runs a second, and the workers' CPU seconds for each.

        The workers are paused while the runs are queued, and the runs' own times end the count.
        Otherwise the client's part would be free beside one worker, and take a core from two.
        """
        eventually(lambda: f"censal_workers {count}.0" in client.get("/metrics").text)
        for worker in started:
            worker.send_signal(signal.SIGSTOP)
        queued = [client.post(TOTALS, json=request, headers=ASYNC).json() for _ in range(runs)]
        start, cpu = datetime.now(UTC), cpu_seconds(*started)
        for worker in started:
            worker.send_signal(signal.SIGCONT)
        for run in reversed(queued):
            client.get(f"/v1/runs/{run['id']}", headers={"Prefer": "wait=600"})
        cpu, ended = cpu_seconds(*started) - cpu, [finished(client, run) for run in queued]
        assert all(run["status"] == "succeeded" for run in ended)
        end = max(datetime.fromisoformat(run["finished_at"]) for run in ended)
        return runs / (end - start).total_seconds(), cpu / runs

    with service() as (processes, _, client):
        lines = (",".join(map(str, row.values())) for row in request["population"])
        client.post("/v1/datasets/censuses", content="\n".join(["area,date,population", *lines]))
        request["population"], started, results = {"dataset": "censuses"}, [], []
        for count in (1, 2):
            started.append(processes.start("worker"))
            drain(count, runs=2 * count)
            results.append(drain(count, QUEUED_RUNS))
    one, two = results
    shown = (f"{rate:.2f} a second" for rate, _ in (two, one))
    return (
        "Queued runs: two workers, over one",
        *shown,
        two[0] / one[0],
        "at least 1.7",
        two[1],
        one[1],
    )


def ms(seconds):
    return f"{1000 * seconds:,.1f} ms" if seconds < 0.1 else f"{1000 * seconds:,.0f} ms"


def main():
    measures = {measure.__name__: measure for measure in (small_runs, bare, reads, workers)}

    def row(name):
        *shown, ratio, target, cpu, its_cpu = measures[name]()
        return (
            *shown,
            f"{ratio:.2f}×",
            f"{target}×",
            f"{ms(cpu)}, beside {ms(its_cpu)}" if cpu else "",
        )

    header = ("Measure", "Figure", "Beside", "Ratio", "Target", "CPU for each")
    print_table(header, map(row, sys.argv[1:] or measures))


if __name__ == "__main__":
    main()
