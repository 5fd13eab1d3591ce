"""Caps on memory and time, and whose turn it is. No test here needs more than 400 MB."""

import asyncio
import os
import subprocess
import sys
from collections import Counter
from functools import partial

import psutil
import pytest
from sqlalchemy import event

from censal_service.analyses import all_analyses
from censal_service.api import datasets, events, maps, offloading, public, runs, schedules, views
from censal_service.api.turns import Lane, Turns
from censal_service.jobs import processes
from censal_service.jobs.execution import carry_out
from censal_service.jobs.processes import Caps, StoppedError
from censal_service.jobs.worker import whose_turn
from censal_service.problems import TooCostlyError
from censal_service.settings import Settings
from censal_service.store.oversight import Unfinished
from censal_service.store.schema import Base, now
from tests.service.harness import CSV, REQUEST, TOTALS, serving

all_analyses()  # Before the fork server starts, or each process would have to load them.
ROOMY = Caps("REQUEST", 2**30, 600)
# Code for `exec`, since a process can import no function of a test.
FOR_EVER = "import threading; threading.Event().wait()"
HOARD = f"import numpy; hoard = numpy.ones(2**25); {FOR_EVER}"


def test_a_process_is_used_again_after_an_error():
    first = processes.call(os.getpid, ROOMY)
    with pytest.raises(ValueError, match="invalid literal"):
        processes.call(partial(int, "x"), ROOMY)
    assert processes.call(os.getpid, ROOMY) == first != os.getpid()


@pytest.mark.parametrize(
    ("code", "caps", "words"),
    [
        (HOARD, Caps("RUN", 2**28, 600), "256 MiB of memory that CENSAL_MAX_RUN_MEMORY_BYTES"),
        (FOR_EVER, Caps("REQUEST", 2**30, 0.1), "0.1 seconds that CENSAL_MAX_REQUEST_SECONDS"),
        ("import os; os._exit(1)", ROOMY, "died"),
    ],
    ids=["memory", "time", "death"],
)
def test_work_past_a_cap_is_killed_and_the_next_is_done(code, caps, words):
    pid = processes.call(os.getpid, ROOMY)
    with pytest.raises(TooCostlyError, match=words):
        processes.call(partial(exec, code, {}), caps)
    assert not psutil.pid_exists(pid)
    assert processes.call(partial(sum, [1, 2]), ROOMY) == 3


def test_work_that_is_no_longer_wanted_is_killed():
    pid = processes.call(os.getpid, ROOMY)
    with pytest.raises(StoppedError):
        processes.call(partial(exec, FOR_EVER, {}), ROOMY, lambda: True)
    assert not psutil.pid_exists(pid)

    pid = processes.call(os.getpid, ROOMY)
    endless = processes.stream(partial(range, 10**15), ROOMY, lambda: False)
    assert next(endless) == 0
    endless.close()
    assert not psutil.pid_exists(pid)


def test_a_request_past_a_cap_gets_413_and_a_queued_run_fails_with_the_setting(sqlite_url):
    with serving(Settings(database_url=sqlite_url)) as client:
        run = client.post(TOTALS, json=REQUEST, headers={"Prefer": "wait=0"}).json()
        carry_out(run["id"], 1, client.app.state.database, Settings(max_run_seconds=1e-9))
        assert (
            "CENSAL_MAX_RUN_SECONDS"
            in client.get(f"/v1/runs/{run['id']}").json()["error"]["detail"]
        )
    with serving(Settings(database_url=sqlite_url, max_request_seconds=1e-9)) as client:
        refused = client.post("/v1/datasets/censo", content=CSV)
    assert refused.status_code == 413
    assert "CENSAL_MAX_REQUEST_SECONDS" in refused.json()["detail"]


def test_a_run_that_outgrows_its_request_moves_to_the_queue(sqlite_url):
    settings = Settings(database_url=sqlite_url, max_immediate_seconds=1e-9)
    rows = [f"A{area},{year},{year + area}" for area in range(3_000) for year in (1990, 2000, 2010)]
    with serving(settings) as client:
        client.post("/v1/datasets/censo", content="\n".join(["area,date,population", *rows]))
        source = {"dataset": "censo", "where": {"date": [2000, 2010]}}
        answer = client.post(TOTALS, json={"population": source, "dates": [2020], "interval": 0.8})
        assert answer.status_code == 202
        carry_out(answer.json()["id"], 1, client.app.state.database, settings)
        (run,) = client.get("/v1/runs").json()["runs"]
    assert (run["status"], run["inputs"]["population"]["row_count"]) == ("succeeded", 6_000)


def test_an_organization_cannot_fill_the_disk_with_bodies_that_wait(sqlite_url):
    with serving(Settings(database_url=sqlite_url, max_upload_bytes=100)) as client:
        waiting = client.app.state.waiting_bytes
        waiting[1] = 1_590
        assert client.post("/v1/datasets/censo", content=CSV).status_code == 429
        waiting[1] -= 1_590
        assert client.post("/v1/datasets/censo", content=CSV).status_code == 201
        assert waiting.total() == 0


def test_no_route_that_touches_stored_things_works_in_the_process_of_the_api():
    routers = [module.router for module in (datasets, events, maps, runs, schedules, public, views)]
    routes = [r for router in (*routers, views.public_router) for r in router.routes]
    assert [r.path for r in routes if not asyncio.iscoroutinefunction(r.endpoint)] == []


def test_no_record_is_loaded_in_the_process_of_the_api(client):
    """A run's record holds its request's filters, which may be as large as a request."""
    run = client.post(TOTALS, json=REQUEST).headers["Location"]
    step = {"analysis": "projections/totals", "request": REQUEST}
    client.post("/v1/schedules", json={"name": "unloaded", "steps": [step]})
    loaded = []

    def note(record, _):
        loaded.append(record)

    event.listen(Base, "load", note, propagate=True)
    try:
        shown = client.put(f"{run}/publication").json()["href"]
        statuses = [
            client.get(path).status_code
            for path in (shown, f"{shown}/censuses", f"{run}/censuses", f"{run}/shapes")
        ]
        assert client.get("/v1/schedules/unloaded/latest").status_code == 404
        assert client.put("/v1/schedules/unloaded/publication").is_success
    finally:
        event.remove(Base, "load", note)
    assert (statuses, loaded) == ([200] * 4, [])


def test_answers_that_nobody_reads_cannot_fill_the_disk(client, monkeypatch):
    table = client.post(TOTALS, json=REQUEST).json()["tables"]["population"]["href"]
    waiting, counts = client.app.state.waiting_bytes, []

    async def send_nothing(*_):
        counts.append(waiting[Lane(1, "export")])

    with monkeypatch.context() as patch:
        patch.setitem(waiting, Lane(1, "export"), 2**30 + 1)
        assert client.get(f"{table}?format=csv").status_code == 429
        assert client.get(table).status_code == 200
    size = len(client.get(f"{table}?format=csv").content)
    monkeypatch.setattr(offloading, "_PIECE_BYTES", 10)
    monkeypatch.setattr(offloading._Relay, "_send_pieces", send_nothing)
    client.get(f"{table}?format=csv", headers={"Accept-Encoding": "identity"})
    assert (counts, waiting.total()) == ([size], 0)


# Its fork server cannot make a second child, and it dies with a body on disk.
OWNER = """
import os
from censal_service.jobs.forking import Forker, shared_folder
from censal_service.problems import UnavailableError

def fork_once(fork=os.fork, left=[2]):
    left[0] -= 1
    if left[0] < 0:
        raise BlockingIOError
    return fork()

os.fork = fork_once
forker = Forker(lambda connection: connection.send(connection.recv()))
forker.fork_server()
child, folder = forker.start(), shared_folder()
try:
    forker.start()
except UnavailableError:
    child.connection.send("alive")
    print(child.connection.recv(), flush=True)
os._exit(0)
"""


def test_a_refused_fork_ends_no_other_child_and_a_killed_owner_leaves_no_file(tmp_path):
    # The output closes only when the fork server has ended too.
    said = subprocess.check_output(
        [sys.executable, "-c", OWNER], env=os.environ | {"TMPDIR": str(tmp_path)}
    )
    assert (said, list(tmp_path.iterdir())) == (b"alive\n", [])


def order_of_service(lanes, processes):
    served = []

    async def work(turns, lane):
        async with turns.turn(lane):
            served.append(lane)
            await asyncio.sleep(0)

    async def crowd():
        turns = Turns(processes)
        await asyncio.gather(*(work(turns, lane) for lane in lanes))

    asyncio.run(crowd())
    return served


def test_a_long_line_holds_up_no_other_organization_and_no_other_kind_of_work():
    exports, own_read, other = Lane(1, "export"), Lane(1, "read"), Lane(2, "export")
    served = order_of_service([*[exports] * 100, own_read, other], processes=2)
    assert served[:4] == [exports, exports, own_read, other]
    assert len(served) == 102


def test_more_organizations_than_processes_take_turns():
    lanes = [Lane(organization, "run") for organization in range(30) for _ in range(5)]
    assert len(set(order_of_service(lanes, processes=1)[:30])) == 30


def test_the_queue_serves_first_who_has_no_worker_and_then_who_was_served_longest_ago():
    many = [Unfinished("run", f"a{n}", 1, now()) for n in range(1_000)]
    waiting = [*many, late := Unfinished("run", "b", 2, now())]
    assert whose_turn(waiting, busy=Counter(), served=Counter()) == many[0]
    assert whose_turn(waiting, busy=Counter(), served=Counter({1: 2, 2: 1})) == late
    assert whose_turn(waiting, busy=Counter([1]), served=Counter({1: 1, 2: 2})) == late
