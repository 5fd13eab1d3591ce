"""The store, on SQLite and on PostgreSQL."""

import subprocess
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import event, func, make_url, select
from sqlalchemy.exc import StatementError

from censal.tabular.columns import Kind
from censal_service.analyses import all_analyses
from censal_service.jobs.execution import submit
from censal_service.settings import Settings
from censal_service.store import chunks
from censal_service.store.database import OUTAGES, Database, Scope
from censal_service.store.runs import Outcome, Runs, Submission
from censal_service.store.schema import Base, Chunk, Run, RunRequest, StoredTable, now
from censal_service.store.tables import TableReader
from tests.service.harness import CSV, REQUEST, TOTALS, Processes, serving

KINDS = {"area": Kind.TEXT, "population": Kind.NUMBER}
# In the order of their code points, which is not that of most databases.
AREAS = ["05001", "Zulia", "abc", "Ñuble"]
FRAME = pd.DataFrame({"area": np.repeat(AREAS, 3), "population": [*range(10), np.nan, np.inf]})


@pytest.fixture
def runs(database, monkeypatch):
    monkeypatch.setattr(chunks, "CHUNK_ROWS", 4)
    return Runs(Scope(database, 1))


def submission():
    return Submission("projections/totals", now(), b"{}", {})


def outcome(warnings=()):
    return Outcome({"population": chunks.encode_table(FRAME, KINDS)}, list(warnings))


def row_counts(database):
    with database.read() as session:
        models = (Run, RunRequest, StoredTable, Chunk)
        return [session.scalar(select(func.count()).select_from(model)) for model in models]


def test_the_migrations_build_the_declared_schema(database):
    with database.engine.connect() as connection:
        assert compare_metadata(MigrationContext.configure(connection), Base.metadata) == []


def test_one_area_is_read_without_the_other_chunks(database, runs, monkeypatch):
    table = runs.add(submission(), outcome()).tables[0].table
    loaded, load = [], TableReader._load
    monkeypatch.setattr(
        TableReader, "_load", lambda self, at, of: loaded.append(at) or load(self, at, of)
    )

    rows, _ = TableReader(database, table, {"area": ["Ñuble"]}).page(0, 10)

    assert rows["population"].to_pylist() == [9, None, None]
    assert loaded == [8]
    spanning = TableReader(database, table, {"area": ["Zulia"]}).frame()
    assert spanning["population"].tolist() == [3, 4, 5]


@pytest.mark.parametrize("tiny_bytes", [0, 2**13], ids=["parquet", "arrow"])
def test_a_tiny_table_reads_alike_in_either_format(sqlite_url, monkeypatch, tiny_bytes):
    monkeypatch.setattr(chunks, "_TINY_BYTES", tiny_bytes)
    database = Database(sqlite_url)
    database.migrate()
    table = Runs(Scope(database, 1)).add(submission(), outcome()).tables[0].table
    rows, _ = TableReader(database, table, {"area": ["05001", "Ñuble"]}).page(2, 10)
    assert rows.to_pydict() == {"area": ["05001", *["Ñuble"] * 3], "population": [2, 9, None, None]}
    assert next(TableReader(database, table).batches(["population"])).column_names == ["population"]
    database.close()


def test_a_run_is_stored_whole_or_not_at_all(database, runs):
    with pytest.raises((StatementError, TypeError), match="not JSON serializable"):
        runs.add(submission(), outcome(warnings=[{"cannot be stored": object()}]))
    assert row_counts(database) == [0, 0, 0, 0]


def test_a_run_finishes_once_and_leaves_nothing_when_deleted(database, runs):
    run = runs.add(submission())
    runs.succeed(run.id, outcome())
    runs.succeed(run.id, outcome())
    runs.fail(run.id, {"status": 500})
    assert (runs.get(run.id).status, row_counts(database)) == ("succeeded", [1, 1, 1, 3])
    runs.delete(run.id)
    assert row_counts(database) == [0, 0, 0, 0]


def test_a_cancelled_run_takes_no_results(database, runs):
    run = runs.add(submission())
    runs.cancel(run.id)
    assert not runs.advance(run.id, "storing")
    runs.succeed(run.id, outcome())
    assert (runs.get(run.id).status, row_counts(database)) == ("cancelled", [1, 1, 0, 0])


def test_racing_retries_make_one_run(any_url):
    key = {"Idempotency-Key": "monthly-2026-12"}
    with serving(Settings(database_url=any_url)) as client, ThreadPoolExecutor(6) as pool:
        answers = list(pool.map(lambda _: client.post(TOTALS, json=REQUEST, headers=key), range(6)))
    with serving(Settings(database_url=any_url)) as client:
        answers.append(client.post(TOTALS, json=dict(reversed(REQUEST.items())), headers=key))
        (stored,) = client.get("/v1/runs").json()["runs"]
        other = client.post(TOTALS, json=REQUEST | {"dates": [2030]}, headers=key)
    assert {answer.json()["id"] for answer in answers} == {stored["id"]}
    assert (other.status_code, other.json()["errors"][0]["code"]) == (422, "key_reused")


def test_replicas_that_start_together_migrate_once(any_url):
    with Processes(any_url) as processes:
        started = [processes.start("keys", "list") for _ in range(3)]
        assert [process.wait() for process in started] == [0, 0, 0]
    with Database(any_url).engine.connect() as connection:
        assert connection.exec_driver_sql("SELECT count(*) FROM organizations").scalar() == 1


def test_a_backup_restores_runs_and_datasets(any_url, tmp_path):
    backup = tmp_path / "backup"
    with serving(Settings(database_url=any_url)) as client:
        client.post("/v1/datasets/censo", content=CSV)
        run = client.post(TOTALS, json=REQUEST).json()
        if any_url.startswith("sqlite"):
            client.app.state.database.copy_to(backup)
            restored = f"sqlite:///{backup}"
        else:
            restored = make_url(any_url).set(drivername="postgresql").render_as_string(False)
            subprocess.run(["pg_dump", "-Fc", "-N", "dbos", "-f", backup, restored], check=True)
        assert client.delete(f"/v1/runs/{run['id']}").is_success
        assert client.delete("/v1/datasets/censo").is_success
    if not any_url.startswith("sqlite"):
        subprocess.run(["pg_restore", "--clean", "--if-exists", "-d", restored, backup], check=True)

    with serving(Settings(database_url=restored)) as client:
        assert client.get(f"/v1/runs/{run['id']}").json() == run
        assert client.get("/v1/datasets/censo/original").content == CSV


def test_postgresql_down_gives_503_until_it_is_back(postgres_url):
    url = make_url(postgres_url)
    server = Database(url.set(database="postgres").render_as_string(False)).engine

    def allow_connections(allowed):
        with server.begin() as connection:
            connection.exec_driver_sql(f"ALTER DATABASE {url.database} ALLOW_CONNECTIONS {allowed}")
            connection.exec_driver_sql(
                "SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity "
                f"WHERE datname = '{url.database}'"
            )

    with serving(Settings(database_url=postgres_url)) as client:
        allow_connections(False)
        paths = ("/health", "/health/ready", "/v1/runs")
        assert [client.get(path).status_code for path in paths] == [200, 503, 503]
        allow_connections(True)
        assert client.post(TOTALS, json=REQUEST).status_code == 201
    server.dispose()


def test_sqlite_full_is_an_outage_and_stores_nothing_until_there_is_room(sqlite_url):
    with serving(Settings(database_url=sqlite_url)) as client:
        database = client.app.state.database

        def no_room(connection, *_):
            connection.execute("PRAGMA max_page_count = 1")

        event.listen(database.engine, "checkout", no_room)
        # The results must not fit in the pages that the database already has.
        methods = [{"name": "exponential", "rate": n / 1e4, "label": str(n)} for n in range(1, 6)]
        request = REQUEST | {"dates": list(range(2011, 2911)), "methods": methods}
        with pytest.raises(OUTAGES, match="full"):
            submit(all_analyses()["projections/totals"], request, Scope(database, 1), Settings())
        assert row_counts(database) == [0, 0, 0, 0]
        event.remove(database.engine, "checkout", no_room)
        database.engine.dispose()
        assert client.post(TOTALS, json=REQUEST).status_code == 201
