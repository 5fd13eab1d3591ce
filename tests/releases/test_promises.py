"""The two promises: each release's data still opens, and its requests are still answered."""

import gzip
import json
from pathlib import Path

import pytest
from alembic import command
from sqlalchemy import MetaData

from censal_service.jobs.execution import carry_out
from censal_service.settings import Settings
from censal_service.store.database import Database, alembic_config
from tests.service.harness import CSV, serving

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/censal.db.gz"))


@pytest.fixture(scope="module", params=RELEASES, ids=lambda folder: folder.name)
def release(request, tmp_path_factory):
    path = tmp_path_factory.mktemp("release") / "censal.db"
    path.write_bytes(gzip.decompress((request.param / "censal.db.gz").read_bytes()))
    recording = json.loads(gzip.decompress((request.param / "answers.json.gz").read_bytes()))
    with serving(Settings(database_url=f"sqlite:///{path}")) as client:
        client.headers["Authorization"] = f"Bearer {recording['key']}"
        yield client, recording


def assert_still_holds(now, then, place, tolerance=0):
    """A later release may add fields, but may not drop or change any."""
    if isinstance(then, dict):
        assert then.keys() <= now.keys(), place
        for key, value in then.items():
            assert_still_holds(now[key], value, f"{place}.{key}", tolerance)
    elif isinstance(then, list):
        assert len(now) == len(then), place
        for position, value in enumerate(then):
            assert_still_holds(now[position], value, f"{place}.{position}", tolerance)
    elif isinstance(then, float):
        assert now == pytest.approx(then, rel=tolerance, abs=tolerance), place
    else:
        assert now == then, place


def test_all_that_was_stored_reads_back(release):
    client, recording = release
    for path, answer in recording["answers"].items():
        assert_still_holds(client.get(path).json(), answer, path)
    assert client.get("/v1/datasets/censo/original").content == CSV


def test_the_same_requests_get_the_same_tables(release):
    client, recording = release
    for route, run in recording["runs"].items():
        tables = recording["answers"][run["address"]]["tables"]
        then = {name: {"rows": table["rows"]} for name, table in tables.items() if "rows" in table}
        for answer in (
            client.post(f"/v1/{route}", json=run["request"]),
            client.post(f"{run['address']}/repeat"),
        ):
            # Another processor may round the last digits of an iterative fit differently.
            assert_still_holds(answer.json()["tables"], then, route, tolerance=1e-6)


def test_a_run_that_was_queued_is_computed(release):
    client, recording = release
    carry_out(recording["queued"], 1, client.app.state.database, client.app.state.settings)
    assert client.get(f"/v1/runs/{recording['queued']}").json()["status"] == "succeeded"


@pytest.mark.parametrize("folder", RELEASES, ids=lambda folder: folder.name)
def test_a_database_on_postgresql_upgrades_whole(folder, postgres_url, tmp_path):
    """The release's rows are put into its own schema there, and then the service starts."""
    (tmp_path / "old.db").write_bytes(gzip.decompress((folder / "censal.db.gz").read_bytes()))
    old, new, schema = Database(f"sqlite:///{tmp_path}/old.db"), Database(postgres_url), MetaData()
    with old.engine.connect() as source, new.engine.begin() as target:
        revision = source.exec_driver_sql("SELECT * FROM alembic_version").scalar()
        command.upgrade(alembic_config(target), revision)
        target.exec_driver_sql("DELETE FROM organizations; SET timezone = 'UTC'")
        schema.reflect(source, only=lambda name, _: name != "alembic_version")
        for table in schema.sorted_tables:
            if rows := source.execute(table.select()).mappings().all():
                target.execute(table.insert(), rows)
    old.close()
    new.close()

    recording = json.loads(gzip.decompress((folder / "answers.json.gz").read_bytes()))
    with serving(Settings(database_url=postgres_url)) as client:
        client.headers["Authorization"] = f"Bearer {recording['key']}"
        test_all_that_was_stored_reads_back((client, recording))
        test_a_run_that_was_queued_is_computed((client, recording))
        events = client.get("/v1/events?limit=1000").json()["events"]
    # Release 0.1.0 kept no events, and has only those that its records imply.
    kept = set() if folder.name == "0.1.0" else {"fired", "published"}
    assert {event["action"] for event in events} == {"created", "ran", "uploaded", *kept}
