"""Schedules, with the worker's steps called by hand. Every other host is a local mock."""

import gzip
import json
import shutil
import ssl
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, date, datetime, timedelta
from itertools import pairwise, product
from zoneinfo import ZoneInfo, available_timezones

import pytest
from sqlalchemy import update as sql_update

from censal_service.jobs import outbound
from censal_service.jobs.steps import fill_in
from censal_service.jobs.updates import update
from censal_service.jobs.webhooks import MAX_DELIVERIES, deliver
from censal_service.problems import UpstreamError
from censal_service.settings import Settings
from censal_service.store.schedules import fire_due, next_tick
from censal_service.store.schema import Schedule, now
from tests.service.harness import CSV, REQUEST, ROWS, mock_host, serving

STEP = {"analysis": "projections/totals", "request": REQUEST | {"population": {"dataset": "censo"}}}
SCHEDULE = {"name": "s", "steps": [STEP]}


def history(client):
    return client.get("/v1/schedules/s/firings").json()["firings"]


def run_task(client, task, firing):
    task(firing["id"], 1, client.app.state.database, client.app.state.settings)
    return history(client)[0]


def fire(client):
    return run_task(client, update, client.post("/v1/schedules/s/firings").json())


def test_relative_dates_and_earlier_steps():
    request = {
        "dates": ["{today}", "{year}", "{year+5}-01-01", "{year-1}", "{years}"],
        "a": {"run": "previous", "table": "t"},
        "b": {"run": "step:1", "table": "t"},
    }
    assert fill_in(request, date(2026, 3, 9), ["one", "two"]) == {
        "dates": ["2026-03-09", "2026", "2031-01-01", "2025", "{years}"],
        "a": {"run": "two", "table": "t"},
        "b": {"run": "one", "table": "t"},
    }


def test_cron_follows_its_zone_and_ticks_once_when_the_clocks_go_back():
    first = next_tick("30 1 * * *", "America/New_York", datetime(2026, 11, 1, tzinfo=UTC))
    second = next_tick("30 1 * * *", "America/New_York", first)
    assert first.astimezone(UTC) == datetime(2026, 11, 1, 5, 30, tzinfo=UTC)
    assert second.astimezone(UTC) == datetime(2026, 11, 2, 6, 30, tzinfo=UTC)


def clock_changes(zone):
    days = [datetime(2026, 1, 1, tzinfo=UTC) + timedelta(days=n) for n in range(366)]
    for day, following in pairwise(days):
        if day.astimezone(zone).utcoffset() != following.astimezone(zone).utcoffset():
            hours = (day + timedelta(hours=n) for n in range(25))
            after = following.astimezone(zone).utcoffset()
            yield next(hour for hour in hours if hour.astimezone(zone).utcoffset() == after)


def test_a_daily_schedule_fires_once_a_day_across_every_change_of_clocks_in_the_americas():
    names = [n for n in available_timezones() if n.startswith(("America/", "Chile/", "Atlantic/"))]
    changes = [(name, change) for name in names for change in clock_changes(ZoneInfo(name))]
    assert len(changes) > 100
    for name, change in changes:
        for minutes, hour in product((-90, -50, 10, 70), (23, 0, 1, 2, 3)):
            ticks = [change + timedelta(minutes=minutes)]
            for _ in range(3):
                ticks.append(next_tick(f"30 {hour} * * *", name, ticks[-1]))
            hours = [(later - tick) / timedelta(hours=1) for tick, later in pairwise(ticks)]
            assert 0 < hours[0] <= 25, (name, ticks)
            assert all(23 <= gap <= 25 for gap in hours[1:]), (name, ticks)


def test_a_time_that_the_clocks_always_skip_is_refused(client):
    # Each minute from 02:00 on the second Sunday of March.
    timing = {"cron": "* 2 8-14 3 */7", "timezone": "America/New_York"}
    refused = client.post("/v1/schedules", json=SCHEDULE | timing)
    assert (refused.status_code, refused.json()["errors"][0]["field"]) == (422, "cron")


def test_a_schedule_whose_zone_is_gone_stops_no_other(sqlite_url):
    with serving(Settings(database_url=sqlite_url)) as client:
        for name in ("lost", "s"):
            client.post("/v1/schedules", json=SCHEDULE | {"name": name, "cron": "0 0 1 7 *"})
        with client.app.state.database.write() as session:
            session.execute(sql_update(Schedule).values(next_fire_at=now()))
            session.execute(sql_update(Schedule).filter_by(name="lost").values(timezone="No/Where"))
        fire_due(client.app.state.database)
        assert len(history(client)) == 1


def test_a_stored_cron_of_six_fields_keeps_its_times(sqlite_url):
    with serving(Settings(database_url=sqlite_url)) as client:
        client.post("/v1/schedules", json=SCHEDULE)
        with client.app.state.database.write() as session:
            session.execute(sql_update(Schedule).values(cron="15 0 6 1 7 *"))
        kept = client.put("/v1/schedules/s", json=SCHEDULE | {"cron": "15 0 6 1 7 *"})
    assert kept.json()["next_fire_at"].endswith("-07-01T06:00:15Z")


def test_missed_ticks_are_caught_up_once_however_many_workers_look(any_url):
    with serving(Settings(database_url=any_url)) as client, ThreadPoolExecutor(4) as pool:
        client.post("/v1/schedules", json=SCHEDULE | {"cron": "0 0 1 7 *"})
        database = client.app.state.database
        with database.write() as session:
            session.execute(sql_update(Schedule).values(next_fire_at=now() - timedelta(days=1_000)))
        list(pool.map(fire_due, [database] * 4))
        run_task(client, update, history(client)[0])
        fire_due(database)
        assert [firing["trigger"] for firing in history(client)] == ["cron"]
        assert client.get("/v1/schedules/s").json()["next_fire_at"] > now().isoformat()


def test_a_paused_schedule_does_not_fire_by_itself(sqlite_url):
    with serving(Settings(database_url=sqlite_url)) as client:
        client.post(
            "/v1/schedules", json=SCHEDULE | {"cron": "* * * * *", "on_datasets": ["censo"]}
        )
        assert client.post("/v1/schedules/s/pause").json()["next_fire_at"] is None
        client.post("/v1/datasets/censo", content=CSV)
        assert history(client) == []
        assert client.post("/v1/schedules/s/resume").json()["next_fire_at"]


def test_a_failed_update_is_reported_and_leaves_the_latest_result(any_url):
    latest = "/v1/schedules/s/latest/tables/population"
    with serving(Settings(database_url=any_url)) as client:
        client.post("/v1/schedules", json=SCHEDULE)
        assert client.get(latest).status_code == 404
        client.post("/v1/datasets/censo", content=CSV)
        (good_run,) = fire(client)["runs"]
        held = {"If-None-Match": client.get(latest).headers["ETag"]}

        client.post("/v1/datasets/censo", content=b"area,date,births\nA,2010,5\n")
        assert fire(client)["error"]["errors"][0]["code"] == "missing_column"
        assert client.get("/v1/schedules/s").json()["last_firing"]["status"] == "failed"
        assert client.get(latest, headers=held).status_code == 304
        assert client.delete(f"/v1/runs/{good_run}").status_code == 409
        following = client.get("/v1/schedules/s/latest/tables/parameters?limit=1").json()["next"]

        client.post("/v1/datasets/censo", content=CSV + b"05001,2015,160\n")
        fire(client)
        assert client.get(latest, headers=held).json()["rows"][0]["population"] == pytest.approx(
            170
        )
        assert client.get(following).status_code == 409


def test_a_pull_makes_a_version_and_does_not_fire_its_own_schedule_again(sqlite_url):
    with (
        mock_host(lambda _: (200, {}, CSV)) as (host, _),
        serving(Settings(database_url=sqlite_url, outbound_hosts=host)) as client,
    ):
        pull = {"url": f"http://{host}/censo.csv", "dataset": "censo"}
        client.post("/v1/schedules", json=SCHEDULE | {"pull": pull, "on_datasets": ["censo"]})
        assert fire(client)["status"] == "succeeded"
        assert len(history(client)) == 1
        assert client.get("/v1/datasets/censo/original").content == CSV


def test_a_webhook_reports_a_failure_and_is_given_up_in_the_end(sqlite_url):
    with mock_host(lambda _: (500, {}, b"")) as (host, calls):
        settings = Settings(
            database_url=sqlite_url, outbound_hosts=host, webhook_retry_seconds=1e-12
        )
        with serving(settings) as client:
            client.post("/v1/schedules", json=SCHEDULE | {"webhook_url": f"http://{host}/"})
            firing = fire(client)
            for _ in range(MAX_DELIVERIES + 2):
                firing = run_task(client, deliver, firing)
    assert (firing["webhook_status"], len(calls)) == ("failed", MAX_DELIVERIES)
    assert b'"type":"schedule.failed"' in calls[0][2]


@pytest.mark.parametrize(
    ("path", "words"), [("/moved", "Redirects"), ("/large", "over 10 bytes"), ("/slow", "within")]
)
def test_calls_follow_no_redirect_and_have_limits(path, words):
    def answer(asked):
        time.sleep(1.5 if asked == "/slow" else 0)
        return (302, {"Location": "/large"}, b"") if asked == "/moved" else (200, {}, b"x" * 11)

    with mock_host(answer) as (host, _):
        seconds = 0.3 if path == "/slow" else 30
        settings = Settings(
            outbound_hosts=host, max_upload_bytes=10, outbound_timeout_seconds=seconds
        )
        with pytest.raises(UpstreamError, match=words):
            outbound.download(f"http://{host}{path}", settings)


def test_a_webhook_stops_after_a_410(sqlite_url):
    with (
        mock_host(lambda _: (410, {}, b"")) as (host, calls),
        serving(Settings(database_url=sqlite_url, outbound_hosts=host)) as client,
    ):
        client.post("/v1/schedules", json=SCHEDULE | {"webhook_url": f"http://{host}/"})
        firing = run_task(client, deliver, fire(client))
    assert (firing["webhook_status"], len(calls)) == ("failed", 1)


def test_a_pull_can_add_to_its_dataset(sqlite_url):
    with (
        mock_host(lambda _: (200, {}, b"area,population\n05001,170")) as (host, _),
        serving(Settings(database_url=sqlite_url, outbound_hosts=host)) as client,
    ):
        before = client.post("/v1/datasets/censo", content=CSV).json()["row_count"]
        pull = {"url": f"http://{host}/censo_2021.csv", "dataset": "censo", "add": True}
        client.post("/v1/schedules", json=SCHEDULE | {"pull": pull})
        assert fire(client)["status"] == "succeeded"
        rows = client.get("/v1/datasets/censo/rows").json()["rows"]
        assert rows[before:] == [{"area": "05001", "date": "2021-07-01", "population": 170}]


def test_a_pull_unpacks_gzip_within_the_limit():
    files = {
        "/": gzip.compress(CSV),
        "/large": gzip.compress(bytes(1_001)),
        "/cut": gzip.compress(CSV)[:-9],
    }
    with mock_host(lambda path: (200, {"Content-Encoding": "gzip"}, files[path])) as (host, _):
        settings = Settings(outbound_hosts=host, max_upload_bytes=1_000)
        assert outbound.download(f"http://{host}/", settings) == CSV
        for path, words in (("/large", "over 1,000 bytes"), ("/cut", "cut short")):
            with pytest.raises(UpstreamError, match=words):
                outbound.download(f"http://{host}{path}", settings)


@pytest.mark.skipif(not shutil.which("openssl"), reason="openssl makes the certificate")
def test_calls_trust_the_authorities_in_ssl_cert_file(tmp_path, monkeypatch):
    make = "openssl req -x509 -newkey ed25519 -nodes -subj /CN=test -keyout key.pem -out cert.pem"
    command = [*make.split(), "-addext", "subjectAltName=IP:127.0.0.1"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(tmp_path / "cert.pem", tmp_path / "key.pem")
    with mock_host(lambda _: (200, {}, CSV), tls) as (host, _):
        with pytest.raises(UpstreamError, match="not trusted"):
            outbound.download(f"https://{host}/", Settings(outbound_hosts=host))
        monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "cert.pem"))
        assert outbound.download(f"https://{host}/", Settings(outbound_hosts=host)) == CSV


@pytest.mark.parametrize("column", ["population", "note"])
def test_a_step_with_a_number_that_no_float_holds_is_refused(client, column):
    step = STEP | {"request": REQUEST | {"population": [ROWS[0] | {column: 12345}]}}
    body = json.dumps(SCHEDULE | {"steps": [step]}).replace("12345", "1e400")
    assert client.post("/v1/schedules", content=body).status_code == 422


def test_no_host_is_called_unless_the_operator_lists_it():
    with mock_host(lambda _: (200, {}, b"")) as (host, calls):
        for listed in ("", "127.0.0.1"):
            with pytest.raises(UpstreamError, match="not allowed"):
                outbound.download(f"http://{host}/", Settings(outbound_hosts=listed))
    assert calls == []


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"cron": "every day"}, "cron"),
        ({"cron": "0 0 30 2 *"}, "cron"),
        ({"cron": "0 6 1 7 * *"}, "cron"),
        (
            {
                "steps": [
                    STEP | {"request": REQUEST | {"population": [{"date": "x", "population": 1}]}}
                ]
            },
            "steps.0.request.population",
        ),
        ({"timezone": "Bogota"}, "timezone"),
        ({"webhook_url": "https://hooks.example/"}, "webhook_url"),
        ({"pull": {"url": "ftp://files.example/", "dataset": "d"}}, "pull.url"),
        ({"steps": [STEP | {"analysis": "totals"}]}, "steps.0.analysis"),
        (
            {"steps": [STEP | {"request": REQUEST | {"dates": ["{yaer}"]}}]},
            "steps.0.request.dates.0",
        ),
        (
            {"steps": [STEP | {"request": {"population": {"run": "previous", "table": "t"}}}]},
            "steps.0.request",
        ),
    ],
)
def test_a_schedule_that_could_never_work_is_refused(client, change, field):
    response = client.post("/v1/schedules", json=SCHEDULE | change)
    assert (response.status_code, response.json()["errors"][0]["field"]) == (422, field)


def test_a_chain_has_the_result_that_is_marked_and_its_public_report_follows_it(sqlite_url):
    censuses = [{"date": 2000, "population": 900}, {"date": 2010, "population": 1_000}]
    totals = {"population": censuses, "dates": [2010, 2020], "methods": ["linear"]}
    homes = {
        "projected": {"run": "step:1", "table": "population"},
        "households": [{"date": 2010, "households": 700}],
    }
    steps = [
        {"analysis": "projections/totals", "request": totals, "result": True},
        {"analysis": "projections/households", "request": homes},
    ]
    with serving(Settings(database_url=sqlite_url)) as client:
        twice = client.post("/v1/schedules", json={"name": "s", "steps": [steps[0]] * 2})
        assert [fault["field"] for fault in twice.json()["errors"]] == ["steps"]
        assert (
            client.post("/v1/schedules", json={"name": "s", "steps": steps}).json()["steps"]
            == steps
        )
        public = client.put("/v1/schedules/s/publication?related=true").json()["href"]
        runs = fire(client)["runs"]
        assert client.get(public).json()["id"] == runs[0]

        # A later run of a writer's own is not published with it.
        own = {"projected": homes["projected"] | {"run": runs[0]}}
        own["households"] = [{"date": 2010, "households": 500}]
        client.post("/v1/projections/households", json=own).raise_for_status()
        assert "<td>700</td><td>770</td>" in client.get(f"{public}/report").text
