"""Pruning old runs, and each organization's quota."""

from datetime import timedelta

from sqlalchemy import update as sql_update
from typer.testing import CliRunner

from censal_service.cli import app
from censal_service.jobs.execution import carry_out
from censal_service.jobs.updates import update
from censal_service.settings import Settings
from censal_service.store.keys import Keys
from censal_service.store.retention import prune
from censal_service.store.schema import Run, now
from tests.service.harness import ASYNC, CSV, REQUEST, TOTALS, serving


def reading(run_id):
    return REQUEST | {"population": {"run": run_id, "table": "population"}, "methods": ["constant"]}


def schedule(*requests):
    return {
        "name": "s",
        "steps": [{"analysis": "projections/totals", "request": r} for r in requests],
    }


def stored_ids(client):
    return {run["id"] for run in client.get("/v1/runs").json()["runs"]}


def test_old_runs_go_unless_published_pinned_or_referred_to(any_url):
    with serving(Settings(database_url=any_url)) as client:

        def run(request=REQUEST, **options):
            return client.post(TOTALS, json=request, **options).json()["id"]

        published, source, scheduled, doomed_source = (run() for _ in range(4))
        pinned, doomed, queued = (
            run(reading(source)),
            run(reading(doomed_source)),
            run(headers=ASYNC),
        )
        client.put(f"/v1/runs/{published}/publication")
        client.put(f"/v1/runs/{pinned}/pin")
        client.post("/v1/schedules", json=schedule(reading(scheduled)))
        with client.app.state.database.write() as session:
            for run_id in (published, source, scheduled, doomed_source, pinned, doomed):
                aged = sql_update(Run).filter_by(id=run_id)
                session.execute(aged.values(finished_at=now() - timedelta(days=31)))
        kept = {published, source, scheduled, pinned, queued, run()}

        def command(*words, **variables):
            return (
                CliRunner()
                .invoke(app, words, env={"CENSAL_DATABASE_URL": any_url} | variables)
                .output
            )

        assert "All is kept" in command("prune")
        shown = command("prune", "--dry-run", CENSAL_KEEP_RUNS_DAYS="30")
        assert [line.split("\t")[1] for line in shown.splitlines()[:-1]] == [doomed, doomed_source]
        assert stored_ids(client) == kept | {doomed, doomed_source}
        assert command("prune", CENSAL_KEEP_RUNS_DAYS="30") == shown.replace(
            "Would delete", "Deleted"
        )
        assert stored_ids(client) == kept


def test_a_schedule_keeps_the_runs_of_its_last_results(sqlite_url):
    settings = Settings(database_url=sqlite_url, keep_schedule_results=2)
    with serving(settings) as client:
        database = client.app.state.database
        client.post("/v1/schedules", json=schedule(REQUEST, reading("previous")))
        for _ in range(3):
            update(client.post("/v1/schedules/s/firings").json()["id"], 1, database, settings)
        assert len(list(prune(database, settings))) == 2
        newest, second, _ = client.get("/v1/schedules/s/firings").json()["firings"]
        assert stored_ids(client) == {*newest["runs"], *second["runs"]}


def test_each_organization_has_its_own_quota(any_url):
    settings = Settings(database_url=any_url, max_stored_bytes=30_000)
    with serving(settings) as client:
        keys = Keys(client.app.state.database)
        ours, theirs = ({"Authorization": f"Bearer {keys.create(n, 'writer')[1]}"} for n in "AB")
        client.headers.update(ours)
        large = CSV + b"\n" * 27_000
        assert client.post("/v1/datasets/large", content=large).status_code == 201
        assert client.post("/v1/datasets/other", content=large).status_code == 413
        assert "CENSAL_MAX_STORED_BYTES" in client.post(TOTALS, json=REQUEST).json()["detail"]
        queued = client.post(TOTALS, json=REQUEST, headers=ASYNC).json()["id"]
        carry_out(queued, 1, client.app.state.database, settings)
        assert client.get(f"/v1/runs/{queued}").json()["error"]["status"] == 413
        assert client.post(TOTALS, json=REQUEST, headers=theirs).status_code == 201
        client.delete("/v1/datasets/large")
        assert client.post(TOTALS, json=REQUEST).status_code == 201
