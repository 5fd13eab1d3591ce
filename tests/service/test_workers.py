"""The queue, with real processes."""

import sqlite3
from contextlib import closing
from datetime import timedelta
from unittest.mock import Mock

from standardwebhooks import Webhook

from censal_service.jobs import worker as worker_module
from censal_service.jobs.attempts import MAX_ATTEMPTS
from censal_service.jobs.execution import carry_out
from censal_service.settings import Settings
from censal_service.store.database import Database
from censal_service.store.schema import Worker, now
from tests.service.harness import (
    ASYNC,
    CSV,
    REQUEST,
    ROWS,
    TOTALS,
    Processes,
    eventually,
    finished,
    mock_host,
    serving,
)

TROUBLED = "tests.service.troubled_worker"


def stall_in_the_middle(client, processes):
    run = client.post(TOTALS, json=REQUEST, headers=ASYNC).json()
    worker = processes.start(module=TROUBLED)
    storing = {"stage": "storing", "step": 3, "steps": 3}
    eventually(lambda: client.get(f"/v1/runs/{run['id']}").json()["progress"] == storing)
    return run, worker


def test_a_run_survives_kill_9_and_finishes_after_a_restart(any_url, monkeypatch):
    monkeypatch.setenv("TROUBLE", "stall")
    with (
        serving(Settings(database_url=any_url)) as client,
        Processes(any_url, worker_timeout_seconds=3_600) as processes,
    ):
        run, worker = stall_in_the_middle(client, processes)
        worker.kill()
        worker.wait()
        assert client.get(f"/v1/runs/{run['id']}").json()["tables"] == {}
        processes.start("worker")
        assert finished(client, run)["tables"]["population"]["rows"][0]["population"] == 200


def test_cancelling_frees_the_worker_and_an_orderly_stop_gives_its_job_back(
    sqlite_url, monkeypatch
):
    monkeypatch.setenv("TROUBLE", "stall")
    with serving(Settings(database_url=sqlite_url)) as client, Processes(sqlite_url) as processes:
        first, worker = stall_in_the_middle(client, processes)
        second = client.post(TOTALS, json=REQUEST, headers=ASYNC).headers["Location"]
        client.post(f"/v1/runs/{first['id']}/cancel")
        eventually(lambda: client.get(second).json()["status"] == "running")
        worker.terminate()
        assert worker.wait() == 0
        assert client.get(second).json()["finished_at"] is None
    # The queue counts attempts only at a job that it still holds.
    with closing(sqlite3.connect(f"{sqlite_url.removeprefix('sqlite:///')}-queue")) as queue:
        assert set(queue.execute("SELECT status FROM workflow_status")) == {("SUCCESS",)}


def test_a_second_worker_shares_the_work_and_takes_over_from_one_that_never_returns(
    postgres_url, monkeypatch
):
    monkeypatch.setenv("TROUBLE", "stall")
    with (
        serving(Settings(database_url=postgres_url)) as client,
        Processes(postgres_url, worker_timeout_seconds=4) as processes,
    ):
        stalled, first = stall_in_the_middle(client, processes)
        processes.start("worker")
        other = client.post(TOTALS, json=REQUEST, headers=ASYNC).json()
        assert finished(client, other)["status"] == "succeeded"
        first.kill()
        assert finished(client, stalled)["status"] == "succeeded"


def test_a_worker_that_was_cut_off_itself_gives_the_others_time_to_report(sqlite_url, monkeypatch):
    database, clock, queue = Database(sqlite_url), Mock(), Mock()
    database.migrate()
    with database.write() as session:
        session.add(Worker(id="other", seen_at=now() - timedelta(seconds=60)))
    monkeypatch.setattr(worker_module, "queue", queue)
    monkeypatch.setattr(worker_module, "time", clock)
    queue.held.return_value, clock.monotonic.return_value = {}, 0
    dispatcher = worker_module._Dispatcher(database, Settings(), "this")
    for clock.monotonic.return_value, takeovers in ((60, 0), (66, 1)):
        dispatcher.do_chores()
        assert queue.take_over.call_count == takeovers
    database.close()


def test_a_run_that_keeps_killing_its_process_fails_and_the_worker_lives(sqlite_url, monkeypatch):
    monkeypatch.setenv("TROUBLE", "die")
    with serving(Settings(database_url=sqlite_url)) as client, Processes(sqlite_url) as processes:
        run = client.post(TOTALS, json=REQUEST, headers=ASYNC).json()
        worker = processes.start(module=TROUBLED)
        assert "CENSAL_MAX_RUN_MEMORY_BYTES" in finished(client, run)["error"]["detail"]
        assert worker.poll() is None


def test_a_run_whose_workers_keep_dying_is_given_up(client):
    run = client.post(TOTALS, json=REQUEST, headers=ASYNC).json()
    carry_out(run["id"], MAX_ATTEMPTS + 1, client.app.state.database, client.app.state.settings)
    assert "died" in finished(client, run)["error"]["detail"]


def test_one_command_serves_queues_and_runs_a_chain_from_an_upload_to_its_webhook(any_url):
    first = REQUEST | {"population": {"dataset": "censo"}, "dates": [2020, 2030]}
    second = REQUEST | {"population": {"run": "previous", "table": "population"}, "dates": [2040]}
    statuses = iter([503, 200])
    with (
        mock_host(lambda _: (next(statuses), {}, b"")) as (host, calls),
        Processes(any_url, outbound_hosts=host, webhook_retry_seconds=0.1) as processes,
    ):
        if not any_url.startswith("sqlite"):
            processes.start("worker")
        server, client = processes.serve()
        schedule = {
            "name": "chain",
            "on_datasets": ["censo"],
            "webhook_url": f"http://{host}/hook",
            "steps": [{"analysis": "projections/totals", "request": r} for r in (first, second)],
        }
        secret = client.post("/v1/schedules", json=schedule).json()["webhook_secret"]
        client.post("/v1/datasets/censo", content=CSV)
        eventually(lambda: len(calls) == 2)
        latest = client.get("/v1/schedules/chain/latest").json()
        bad = client.post(TOTALS, json=REQUEST | {"population": ROWS * 2}, headers=ASYNC).json()
        assert finished(client, bad)["error"]["errors"][0]["code"] == "duplicate_row"
        server.terminate()
        assert server.wait(60) == 0

    _, headers, body = calls[-1]
    event = Webhook(secret).verify(body, headers)
    assert (event["type"], event["data"]["runs"][-1]) == ("schedule.succeeded", latest["id"])
    assert latest["tables"]["population"]["rows"][0]["population"] == 300
