"""Services for tests: in this process, or as real processes on loopback."""

import os
import socket
import subprocess
import sys
import threading
import time
import uuid
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import httpx
from fastapi.testclient import TestClient
from sqlalchemy import create_engine

from censal_service.api.app import create_app
from censal_service.store.database import database_url

TOTALS = "/v1/projections/totals"
ROWS = [
    {"area": "05001", "date": 2000, "population": 100},
    {"area": "05001", "date": 2010, "population": 150},
]
REQUEST = {"population": ROWS, "dates": [2020], "methods": ["linear"]}
CSV = b"area,date,population\n05001,2000,100\n05001,2010,150\n"
ASYNC = {"Prefer": "respond-async"}
# Tests wait on state. This only keeps a fault from hanging them, so no busy machine comes near it.
PATIENCE_SECONDS = 600


def serving(settings, client="127.0.0.1"):
    """A client of a service that has no worker. Use it in a `with`."""
    return TestClient(create_app(settings), base_url="http://127.0.0.1", client=(client, 50_000))


@contextmanager
def scratch_postgres(server_url):
    """Make an empty database on a server, and drop it afterwards."""
    server, name = database_url(server_url), f"censal_test_{uuid.uuid4().hex}"
    engine = create_engine(server, isolation_level="AUTOCOMMIT")
    with engine.connect() as connection:
        connection.exec_driver_sql(f"CREATE DATABASE {name} ENCODING 'UTF8' TEMPLATE template0")
        try:
            yield server.set(database=name).render_as_string(hide_password=False)
        finally:
            connection.exec_driver_sql(f"DROP DATABASE {name} WITH (FORCE)")
    engine.dispose()


def eventually(look):
    """Return the first true result of `look`."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while time.monotonic() < deadline:
        try:
            if found := look():
                return found
        except httpx.TransportError:
            pass
        time.sleep(0.05)
    raise AssertionError("It never happened.")


def finished(client, run):
    def look():
        document = client.get(f"/v1/runs/{run['id']}").json()
        return document["finished_at"] and document

    return eventually(look)


class Processes:
    """Starts `censal` commands on one database, and kills what is left of them."""

    def __init__(self, url, quiet=False, **settings):
        self._output = subprocess.DEVNULL if quiet else None
        variables = {"database_url": url, **settings}
        self.environment = os.environ | {
            f"CENSAL_{k.upper()}": str(v) for k, v in variables.items()
        }
        self._started = []

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self._started:
            process.kill()
            process.wait()

    def start(self, *arguments, module="censal_service.cli"):
        command = [sys.executable, "-m", module, *arguments]
        output = {"stdout": self._output, "stderr": self._output}
        self._started.append(subprocess.Popen(command, env=self.environment, **output))
        return self._started[-1]

    def serve(self, *arguments, module="censal_service.cli"):
        """Start the service. Return its process and a client, once it answers."""
        with socket.create_server(("127.0.0.1", 0)) as probe:
            port = probe.getsockname()[1]
        process = self.start("serve", "--port", str(port), *arguments, module=module)
        address = f"http://127.0.0.1:{port}"
        client = httpx.Client(base_url=address, timeout=PATIENCE_SECONDS, trust_env=False)
        eventually(lambda: client.get("/health").status_code)
        return process, client


@contextmanager
def mock_host(answer, tls=None):
    """A local server. `answer(path)` gives a status, headers and a body; calls are recorded."""
    calls = []

    class Handler(BaseHTTPRequestHandler):
        def respond(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            status, headers, content = answer(self.path)
            calls.append((self.path, dict(self.headers), body))
            self.send_response(status)
            for name, value in headers.items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(content)

        do_GET = do_POST = respond  # noqa: N815

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield f"127.0.0.1:{server.server_port}", calls
        finally:
            server.shutdown()
