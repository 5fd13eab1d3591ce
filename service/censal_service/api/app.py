"""The application."""

from collections import Counter
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import cache, partial

from anyio import CapacityLimiter
from fastapi import Depends, FastAPI
from fastapi.middleware.cors import CORSMiddleware
from fastapi_offline import FastAPIOffline
from limits.storage import MemoryStorage
from limits.strategies import FixedWindowRateLimiter

import censal
from censal_service.api import (
    analyses,
    datasets,
    events,
    health,
    maps,
    methods,
    operation,
    problems,
    public,
    runs,
    schedules,
    views,
)
from censal_service.api.access import admit_public, authenticate
from censal_service.api.observation import Observation, RequestMetrics
from censal_service.api.openapi import describe_api
from censal_service.api.protocol import Compression, HeadAsGet, QueryLimit
from censal_service.api.proxies import BehindProxy
from censal_service.api.schedule_documents import ScheduleDefinition
from censal_service.api.turns import SPARE_FOR_ORGANIZATIONS, Turns
from censal_service.jobs import processes
from censal_service.settings import Settings
from censal_service.store.database import Database
from censal_service.web.pages import SWAGGER_ASSETS, add_pages


def create_app(settings: Settings) -> FastAPI:
    app = FastAPIOffline(
        title="Censal",
        version=censal.__version__,
        description="Population projections and estimates, with the error of each method.",
        lifespan=_lifespan,
        docs_url=None,  # `add_pages` serves it, under a Content-Security-Policy.
        redoc_url=None,
        static_url=SWAGGER_ASSETS,
        responses=problems.RESPONSES,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.settings = settings
    app.state.waiting_bytes = Counter()
    app.state.waiters = Counter()
    app.state.metrics = RequestMetrics()
    app.state.limiter = FixedWindowRateLimiter(MemoryStorage())
    problems.add_problem_handlers(app)

    resources = [
        module.router
        for module in (datasets, runs, schedules, methods, operation, events, maps, views)
    ]
    # A request is tried against each route in turn, so the many seldom used ones come last.
    analyses.add_routes(app.router)
    for router in (*resources, analyses.build_template_router()):
        app.include_router(router, dependencies=[Depends(authenticate)])
    for router in (public.router, views.public_router):
        app.include_router(router, dependencies=[Depends(admit_public)])
    app.include_router(health.router)
    add_pages(app)
    app.openapi = cache(partial(describe_api, app, ScheduleDefinition))  # type: ignore[method-assign]

    app.add_middleware(Compression)
    app.add_middleware(QueryLimit)
    app.add_middleware(HeadAsGet)
    if settings.cors_origins:
        app.add_middleware(
            CORSMiddleware,
            allow_origins=settings.cors_origins,
            allow_methods=["*"],
            allow_headers=["*"],
            expose_headers=[
                "Censal-Cautions",
                "Censal-Left-Out",
                "Content-Disposition",
                "ETag",
                "Location",
                "Preference-Applied",
                "Retry-After",
                "X-Request-Id",
            ],
        )
    app.add_middleware(Observation, metrics=app.state.metrics)
    app.add_middleware(BehindProxy, settings=settings)
    return app


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    count = app.state.settings.processes or processes.usable_cores()
    app.state.turns = Turns(count)
    app.state.waiting_threads = CapacityLimiter(2 * (count + SPARE_FOR_ORGANIZATIONS))
    app.state.database = database = Database(app.state.settings.database_url)
    try:
        database.migrate()
        yield
    finally:
        processes.end_idle()
        database.close()
