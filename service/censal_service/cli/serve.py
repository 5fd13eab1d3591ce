"""Commands that start or describe the service."""

import gc
import json
import logging
import os
import signal
import sys
import threading
from contextlib import nullcontext
from typing import Annotated

import typer

from censal_service.cli.failures import open_database, reporting_failures
from censal_service.cli.supervision import exit_with_parent, supervised_worker

_TRY_IT = """Censal is starting at {url} (its API is described at {url}/docs). Try:

curl {url}/v1/projections/totals -H 'Content-Type: application/json' -d '{{
  "population": [{{"area": "Sucre", "date": "1971-11-02", "population": 21659}},
                 {{"area": "Sucre", "date": "1981-10-20", "population": 25581}}],
  "dates": [1990], "methods": ["linear"]}}'
"""
_NO_KEYS = (
    "There is no key, so every caller on this machine is an admin. So is everyone who comes "
    "through a proxy that adds no header. Before you put one in front, run: censal keys create"
)
_SHUTDOWN_SECONDS = 20


def serve(
    port: Annotated[int, typer.Option(min=1, max=65535, help="The port to listen on.")] = 8000,
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    worker: Annotated[bool, typer.Option(help="Also run a worker, for the queue.")] = True,
) -> None:
    """Start the service. CENSAL_DATABASE_URL names its database; the default is ./censal.db."""
    import uvicorn

    from censal_service.api.app import create_app
    from censal_service.jobs import processes
    from censal_service.logs import configure_logs
    from censal_service.settings import Settings
    from censal_service.store.keys import Keys

    configure_logs()
    with reporting_failures():
        settings = Settings()
        database = open_database(settings)
        if not Keys(database).any_made():
            logging.getLogger(__name__).warning(_NO_KEYS)
        database.close()
    typer.echo(_TRY_IT.format(url=f"http://{f'[{host}]' if ':' in host else host}:{port}"))
    # uvicorn raises the signal again once it has stopped, which must not skip stopping the worker.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    app = create_app(settings)
    processes.prepare()
    processes.warm(2)
    gc.freeze()  # What is loaded by now stays for good, and searching it would stall requests.
    with supervised_worker() if worker else nullcontext():
        uvicorn.run(
            app,
            host=host,
            port=port,
            workers=1,  # or uvicorn would read WEB_CONCURRENCY
            proxy_headers=False,  # The application reads them, from the proxies that are named.
            log_config=None,
            access_log=False,
            timeout_graceful_shutdown=_SHUTDOWN_SECONDS,
        )


def worker(
    supervised: Annotated[bool, typer.Option(hidden=True)] = False,
) -> None:
    """Compute queued runs, and fire schedules. On PostgreSQL, any number share the work."""
    stopping = threading.Event()
    for stop_signal in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop_signal, lambda *_: stopping.set())
    if supervised:
        exit_with_parent()

    from censal_service.analyses import all_analyses
    from censal_service.jobs import processes
    from censal_service.jobs.worker import work
    from censal_service.logs import configure_logs
    from censal_service.settings import Settings

    configure_logs()
    with reporting_failures():
        settings = Settings()
        all_analyses()
        processes.prepare()
        work(open_database(settings), settings, stopping)
    logging.shutdown()
    # Python would wait for a job that outlasted the shutdown. The next worker will redo it.
    os._exit(0)


def openapi() -> None:
    """Print the OpenAPI document."""
    from censal_service.api.app import create_app
    from censal_service.settings import Settings

    typer.echo(json.dumps(create_app(Settings()).openapi(), indent=1, ensure_ascii=False))
