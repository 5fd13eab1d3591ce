"""Keys, roles, and each organization's privacy, over every route in the OpenAPI document."""

import logging
import re
from datetime import timedelta

import pytest

from censal_service.jobs.updates import update
from censal_service.settings import Settings
from censal_service.store.keys import Keys
from censal_service.store.schema import now
from tests.service.harness import CSV, REQUEST, TOTALS, serving

OPEN = {"/health", "/health/ready"}
UPLOADS = {"post /v1/datasets/{name}", "post /v1/maps/{name}"}
SCHEDULE = {"name": "ours", "steps": [{"analysis": "projections/totals", "request": REQUEST}]}

SQUARE = {"type": "Polygon", "coordinates": [[[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]]]}
MAP = {
    "type": "FeatureCollection",
    "features": [{"type": "Feature", "properties": {"area": "05001"}, "geometry": SQUARE}],
}


def key(client, organization, role, **options):
    _, secret = Keys(client.app.state.database).create(organization, role, **options)
    return {"Authorization": f"Bearer {secret}"}


@pytest.fixture
def service(sqlite_url):
    with serving(Settings(database_url=sqlite_url)) as client:
        yield client


def store_one_of_each(client, headers=None):
    client.post("/v1/datasets/ours", content=CSV, headers=headers).raise_for_status()
    client.post("/v1/maps/ours?property=area", json=MAP, headers=headers).raise_for_status()
    client.post("/v1/schedules", json=SCHEDULE, headers=headers).raise_for_status()
    firing = client.post("/v1/schedules/ours/firings", headers=headers).json()
    update(firing["id"], 1, client.app.state.database, client.app.state.settings)
    return client.post(TOTALS, json=REQUEST, headers=headers).json()["id"]


def test_every_route_guards_what_is_stored(any_url):
    with serving(Settings(database_url=any_url)) as client:
        run_id = store_one_of_each(client)
        owner, reader, stranger = (
            key(client, "A", "admin"),
            key(client, "A", "reader"),
            key(client, "B", "admin"),
        )
        for template, operations in client.get("/openapi.json").json()["paths"].items():
            path = re.sub(r"tables/\{\w+\}", "tables/population", template)
            path = path.format(id=run_id, name="ours", version=1)
            for method in operations:

                def status(headers, method=method, path=path):
                    return client.request(method, path, headers=headers, json=SCHEDULE).status_code

                where = f"{method} {template}"
                if template in OPEN:
                    assert status(None) == 200, where
                elif template.startswith("/v1/public/"):
                    assert status(None) == status(stranger) == 404, where
                else:
                    assert status(None) == status({"Authorization": "Bearer guess"}) == 401, where
                    reads = method == "get" and template not in ("/metrics", "/v1/events")
                    assert status(reader) == (200 if reads else 403), where
                    if "{" in template and where not in UPLOADS:
                        assert status(stranger) == 404, where

        for kind in ("runs", "datasets", "maps", "schedules"):
            assert client.get(f"/v1/{kind}", headers=owner).json()[kind]
            assert not client.get(f"/v1/{kind}", headers=stranger).json()[kind]
        for source in ({"dataset": "ours"}, {"run": run_id, "table": "population"}):
            request = REQUEST | {"population": source}
            assert client.post(TOTALS, json=request, headers=owner).status_code == 201
            assert client.post(TOTALS, json=request, headers=stranger).status_code == 404


def test_organizations_do_not_share_idempotency_keys(service):
    callers = [key(service, name, "writer") | {"Idempotency-Key": "1"} for name in "AB"]
    assert len({service.post(TOTALS, json=REQUEST, headers=h).json()["id"] for h in callers}) == 2


@pytest.mark.parametrize(
    ("address", "headers", "status"),
    [
        ("127.0.0.1", {"Host": "localhost:8000", "Origin": "http://localhost:8000"}, 200),
        ("::1", {"Host": "[::1]:8000"}, 200),
        ("192.0.2.7", {}, 403),
        ("127.0.0.1", {"Host": "rebound.example"}, 403),
        ("127.0.0.1", {"Host": "127.0.0.1.example"}, 403),
        ("127.0.0.1", {"Origin": "https://elsewhere.example"}, 403),
        ("127.0.0.1", {"Origin": "null"}, 403),
        ("127.0.0.1", {"X-Forwarded-For": "127.0.0.1"}, 403),
        ("127.0.0.1", {"X-Forwarded-Proto": "https"}, 403),
        ("127.0.0.1", {"Forwarded": "for=192.0.2.7"}, 403),
        ("127.0.0.1", {"X-Real-IP": "192.0.2.7"}, 403),
        ("127.0.0.1", {"CF-Connecting-IP": "192.0.2.7"}, 403),
        ("127.0.0.1", {"Via": "1.1 proxy"}, 403),
        ("127.0.0.1", {"Origin": "https://dashboard.example"}, 200),
    ],
)
def test_without_keys_only_this_machine_is_served(sqlite_url, address, headers, status):
    settings = Settings(database_url=sqlite_url, cors_origins="https://dashboard.example")
    with serving(settings, client=address) as client:
        response = client.get("/v1/runs", headers=headers)
    assert response.status_code == status
    allowed = headers.get("Origin") == "https://dashboard.example"
    assert ("Access-Control-Allow-Origin" in response.headers) == allowed


def test_expired_and_revoked_keys_are_refused_and_the_service_stays_closed(service):
    keys = Keys(service.app.state.database)
    expired = key(service, "A", "reader", expires_at=now() - timedelta(seconds=1))
    current = key(service, "A", "reader", expires_at=now() + timedelta(days=1))
    assert [service.get("/v1/runs", headers=h).status_code for h in (expired, current)] == [
        401,
        200,
    ]
    for made in keys.all():
        keys.change(made.id, revoked_at=now())
    assert [service.get("/v1/runs", headers=h).status_code for h in (current, None)] == [401, 401]


def test_an_admin_publishes_and_withdraws(service):
    admin, writer = key(service, "A", "admin"), key(service, "A", "writer")
    run_id = store_one_of_each(service, writer)
    for path in (f"/v1/runs/{run_id}/publication", "/v1/schedules/ours/publication"):
        assert service.put(path, headers=writer).status_code == 403
        address = service.put(path, headers=admin).json()["href"]
        table = service.get(address).json()["tables"]["population"]["href"]
        assert service.get(table).json()["rows"][0]["population"] == 200
        assert service.get(address).json()["inputs"] == {}
        assert service.delete(address).status_code == 405
        replaced = service.put("/v1/schedules/ours", json=SCHEDULE, headers=writer)
        assert replaced.status_code == (403 if "schedules" in path else 200)
        assert service.delete(path.removesuffix("/publication"), headers=writer).status_code == 403
        service.delete(path, headers=admin)
        assert service.get(table).status_code == 404


def test_a_writer_cannot_remove_what_is_published_beside_a_run(service):
    admin, writer = key(service, "A", "admin"), key(service, "A", "writer")
    service.headers.update(writer)
    service.post("/v1/maps/ours?property=area", json=MAP).raise_for_status()
    run_id = service.post(TOTALS, json=REQUEST).json()["id"]
    derive = REQUEST | {
        "population": {"run": run_id, "table": "population"},
        "methods": ["constant"],
    }
    earlier = service.post(TOTALS, json=derive).headers["Location"]
    service.put(f"/v1/runs/{run_id}/publication?map=ours&related=true", headers=admin)
    later = service.post(TOTALS, json=derive).headers["Location"]
    paths = ("/v1/maps/ours", "/v1/maps/ours/versions/1", earlier, later)
    assert [service.delete(path).status_code for path in paths] == [403, 403, 403, 204]


def test_an_admin_reads_who_did_what_even_to_what_is_gone(service):
    admin, writer = key(service, "A", "admin"), key(service, "A", "writer")
    admin_id, writer_id = (made.id for made in Keys(service.app.state.database).all())
    service.post("/v1/datasets/censo", content=CSV, headers=writer)
    run_id = service.post(TOTALS, json=REQUEST, headers=writer).json()["id"]
    service.put(f"/v1/runs/{run_id}/publication", headers=admin)
    service.delete(f"/v1/runs/{run_id}", headers=writer)  # refused, so it leaves no event
    service.delete(f"/v1/runs/{run_id}", headers=admin)

    def events(address, headers=admin):
        page = service.get(address, headers=headers).json()
        found = [(e["created_by"], e["action"], e["subject"]) for e in page["events"]]
        return found + (events(page["next"]) if page["next"] else [])

    assert events("/v1/events?limit=3") == [
        (admin_id, "deleted", run_id),
        (admin_id, "published", run_id),
        (writer_id, "ran", run_id),
        (writer_id, "uploaded", "censo"),
    ]
    assert events("/v1/events?kind=dataset") == [(writer_id, "uploaded", "censo")]
    assert events("/v1/events", key(service, "B", "admin")) == []


def test_each_key_has_its_own_limit_of_requests(sqlite_url):
    with serving(Settings(database_url=sqlite_url, max_requests_per_minute=2)) as client:
        busy, quiet = key(client, "A", "reader"), key(client, "A", "reader")
        answers = [client.get("/v1/runs", headers=h) for h in (busy, busy, busy, quiet)]
    assert [answer.status_code for answer in answers] == [200, 200, 429, 200]
    assert 1 <= int(answers[2].headers["Retry-After"]) <= 60


def test_a_write_is_logged_and_counted_with_who_made_it_and_no_secret(service, caplog):
    admin = key(service, "A", "admin")
    with caplog.at_level(logging.INFO, "censal_service"):
        response = service.post(TOTALS, json=REQUEST, headers=admin)
    (fields,) = (record.fields for record in caplog.records if hasattr(record, "fields"))
    assert (fields["organization"], fields["key"]) == ("A", response.json()["created_by"])
    assert fields["request_id"] == response.headers["X-Request-Id"]
    assert admin["Authorization"][-48:] not in str(fields)
    metrics = service.get("/metrics", headers=admin).text
    assert f'censal_requests_total{{method="POST",route="{TOTALS}",status="201"}} 1.0' in metrics
    assert 'censal_runs{status="succeeded"} 1.0' in metrics
