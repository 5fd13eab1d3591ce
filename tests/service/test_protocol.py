"""What HTTP asks of every address, and life behind a proxy."""

import re
import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from unittest import mock

import pytest
from sqlalchemy import make_url

from censal_service.jobs.execution import carry_out
from censal_service.settings import Settings
from censal_service.store.keys import Keys
from censal_service.store.runs import Runs
from tests.service.harness import ASYNC, CSV, REQUEST, TOTALS, eventually, serving

FORWARDED = {
    "X-Forwarded-For": "192.0.2.7",
    "X-Forwarded-Proto": "https",
    "X-Forwarded-Host": "office.example",
    "X-Forwarded-Prefix": "/censal",
}


@pytest.fixture(scope="module")
def run(client):
    client.post("/v1/datasets/protocol", content=CSV)
    return client.post(TOTALS, json=REQUEST | {"dates": list(range(2020, 2070))}).headers[
        "Location"
    ]


@pytest.mark.parametrize(
    "path", ["/health", "/docs", "/assets/logo.svg", "{}", "{}/tables/population?format=csv", "/x"]
)
def test_head_is_get_without_the_body(client, run, path):
    got, head = (client.request(method, path.format(run)) for method in ("GET", "HEAD"))
    assert (head.status_code, head.content) == (got.status_code, b"")
    assert head.headers["Content-Type"] == got.headers["Content-Type"]


@pytest.mark.parametrize(
    ("path", "allowed"),
    [
        ("/v1/schedules/any", "GET, HEAD, PUT, DELETE"),
        ("/v1/datasets/any", "GET, HEAD, POST, DELETE"),
        (TOTALS, "POST"),
        ("/assets/logo.svg", "GET, HEAD"),
    ],
)
def test_allow_names_every_method(client, path, allowed):
    response = client.patch(path)
    assert (response.status_code, response.headers["Allow"]) == (405, allowed)


@pytest.mark.parametrize("path", ["{}", "{}/tables/population?format=csv", "/v1/methods"])
def test_answers_are_compressed_for_those_who_accept_it(client, run, path):
    packed, plain = (
        client.get(path.format(run), headers={"Accept-Encoding": accepted})
        for accepted in ("br, gzip", "gzip;q=0")
    )
    assert (packed.headers["Content-Encoding"], packed.content) == ("gzip", plain.content)
    assert "Content-Encoding" not in plain.headers


@pytest.mark.parametrize(
    ("path", "control"),
    [
        ("{}", "private, no-cache"),
        ("{}/tables/population", "private, max-age=3600"),
        ("/v1/datasets/protocol/rows", "private, no-cache"),
        ("/v1/datasets/protocol/original?version=1", "private, max-age=3600"),
    ],
)
def test_what_is_stored_has_an_etag(client, run, path, control):
    first = client.get(path.format(run))
    again = client.get(path.format(run), headers={"If-None-Match": first.headers["ETag"]})
    assert (again.status_code, again.headers["Cache-Control"]) == (304, control)


def test_an_etag_lapses_when_its_thing_changes(client, run):
    changes = {
        run: lambda: client.put(f"{run}/pin"),
        "/v1/datasets/protocol": lambda: client.post("/v1/datasets/protocol", content=CSV + b"\n"),
    }
    for path, change in changes.items():
        held = {"If-None-Match": client.get(path).headers["ETag"]}
        change()
        assert client.get(path, headers=held).status_code == 200


@pytest.mark.parametrize(
    ("preferences", "status"),
    [
        (["handling=strict", "Respond-Async"], 202),
        (['note="respond-async, wait=0"'], 201),
        (['note="left open, wait=0'], 201),
        (["respond-async, wait=600"], 201),
        (["wait=0"], 202),
    ],
)
def test_every_prefer_header_is_read(client, preferences, status):
    headers = [("Prefer", preference) for preference in preferences]
    assert client.post(TOTALS, json=REQUEST, headers=headers).status_code == status


def test_a_query_may_repeat_a_parameter_but_not_have_endless_names(client, run):
    table = f"{run}/tables/population"
    assert client.get(table, params={"area": [f"{n:05}" for n in range(5_002)]}).json()["rows"]
    assert client.get(table, params={f"c{n}": "" for n in range(101)}).status_code == 414


def test_the_next_page_of_a_name_with_accents_has_an_address_in_ascii(client):
    client.post("/v1/datasets/año", content=CSV)
    assert "/a%C3%B1o/rows?" in client.get("/v1/datasets/año/rows?limit=1").json()["next"]


def test_wait_holds_the_answer_until_a_queued_run_is_done(sqlite_url):
    settings = Settings(database_url=sqlite_url, max_immediate_cells=0)
    with serving(settings) as client, ThreadPoolExecutor() as pool:
        waiting = pool.submit(client.post, TOTALS, json=REQUEST, headers={"Prefer": "wait=600"})
        (queued,) = eventually(lambda: client.get("/v1/runs").json()["runs"])
        carry_out(queued["id"], 1, client.app.state.database, settings)
        answer = waiting.result()
        assert (answer.status_code, answer.json()["status"]) == (201, "succeeded")
        undone = client.post(TOTALS, json=REQUEST, headers=ASYNC).headers["Location"]
        # Among a thousand that wait, it looks only at the start and at the end.
        client.app.state.waiters[1] += 1_000
        with mock.patch.object(Runs, "is_unfinished", return_value=True) as look:
            assert client.get(undone, headers={"Prefer": "wait=1"}).json()["status"] == "queued"
        assert (look.call_count <= 3, client.app.state.waiters[1]) == (True, 1_000)


@pytest.mark.parametrize(
    ("options", "sent_prefix", "origin", "prefix"),
    [
        ({"trusted_proxies": "127.0.0.0/8"}, "", "https://office.example", "/censal"),
        ({"trusted_proxies": "192.0.2.1"}, "", "http://127.0.0.1", ""),
        ({"root_path": "/pob/"}, "", "http://127.0.0.1", "/pob"),
        ({"root_path": "/pob"}, "/pob", "http://127.0.0.1", "/pob"),
    ],
)
def test_links_and_pages_behind_a_proxy(sqlite_url, options, sent_prefix, origin, prefix):
    with serving(Settings(database_url=sqlite_url, **options)) as client:
        _, secret = Keys(client.app.state.database).create("A", "admin")
        client.headers.update(FORWARDED | {"Authorization": f"Bearer {secret}"})
        dataset = client.post(f"{sent_prefix}/v1/datasets/censo", content=CSV).json()
        assert dataset["href"] == f"{prefix}/v1/datasets/censo/rows?version=1"
        page = client.get(f"{sent_prefix}/v1/datasets/censo/rows?limit=1").json()
        assert page["next"].startswith(f"{origin}{prefix}/v1/datasets/censo/rows?")
        for path in ("/", "/docs"):
            for link in re.findall(r'(?:href|src)="(/.*?)"', client.get(sent_prefix + path).text):
                assert link.startswith(f"{prefix}/")
                assert client.head(sent_prefix + link.removeprefix(prefix)).is_success, link


@contextmanager
def relay(host, port):
    """Passes bytes on to a server, and holds them while its `flowing` is not set."""
    flowing = threading.Event()
    flowing.set()

    def pump(source, sink):
        with suppress(OSError):
            while (data := source.recv(2**16)) and flowing.wait():
                sink.sendall(data)
            sink.shutdown(socket.SHUT_RDWR)

    def accept():
        with suppress(OSError):
            while near := sockets.enter_context(listener.accept()[0]):
                far = sockets.enter_context(socket.create_connection((host, port)))
                for ends in ((near, far), (far, near)):
                    threading.Thread(target=pump, args=ends, daemon=True).start()

    with socket.create_server(("127.0.0.1", 0)) as listener, ExitStack() as sockets:
        sockets.callback(flowing.set)
        threading.Thread(target=accept, daemon=True).start()
        yield listener.getsockname()[1], flowing


def test_not_ready_while_postgresql_hangs(postgres_url, monkeypatch):
    url = make_url(postgres_url)
    with relay(url.host, url.port or 5432) as (port, flowing):
        relayed = url.set(host="127.0.0.1", port=port).render_as_string(False)
        with serving(Settings(database_url=relayed)) as client, monkeypatch.context() as patch:
            patch.setattr("censal_service.api.health._READY_SECONDS", 0.2)
            flowing.clear()
            statuses = [client.get(path).status_code for path in ("/health/ready", "/health")]
            flowing.set()
            assert statuses == [503, 200]
            eventually(lambda: client.get("/health/ready").is_success)
