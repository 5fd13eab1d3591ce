"""Who is calling, and what they may do."""

import ipaddress
import math
import time
from dataclasses import dataclass
from typing import Annotated, Literal, get_args

from fastapi import Depends, HTTPException, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from limits import RateLimitItemPerMinute

from censal_service.api.dependencies import DatabaseDep, SettingsDep
from censal_service.api.proxies import came_through_proxy
from censal_service.settings import Settings
from censal_service.store.database import Scope
from censal_service.store.keys import FIRST_ORGANIZATION_ID, Keys

Role = Literal["reader", "writer", "admin"]
_ROLES = get_args(Role)  # Each may do all that the one before it may.

_bearer = HTTPBearer(auto_error=False, scheme_name="key", description="From `censal keys create`.")


@dataclass(frozen=True)
class Caller:
    scope: Scope
    organization: str | None  # None while there are no keys
    role: str


def authenticate(
    request: Request, credentials: Annotated[HTTPAuthorizationCredentials | None, Depends(_bearer)]
) -> Caller:
    """Guards every route that is not open to all. Any method but GET needs a writer."""
    database, settings = request.app.state.database, request.app.state.settings
    keys, quota = Keys(database), settings.max_stored_bytes
    key = keys.find(credentials.credentials) if credentials else None
    if key is None:
        if keys.any_made():
            message = "Send a valid key, as `Authorization: Bearer KEY`."
            raise HTTPException(401, message, {"WWW-Authenticate": "Bearer"})
        _require_local(request, settings)
        request.state.organization_id = FIRST_ORGANIZATION_ID
        return Caller(Scope(database, FIRST_ORGANIZATION_ID, None, quota), None, "admin")

    request.state.organization_id = key.organization_id
    request.state.caller = {"organization": key.organization, "key": key.id}
    _count_request(request, key.id, settings)
    scope = Scope(database, key.organization_id, key.id, quota, is_admin=key.role == "admin")
    caller = Caller(scope, key.organization, key.role)
    if request.method not in ("GET", "HEAD"):
        _require_role(caller, "writer")
    return caller


CallerDep = Annotated[Caller, Depends(authenticate)]


async def _scope(caller: CallerDep) -> Scope:
    return caller.scope


ScopeDep = Annotated[Scope, Depends(_scope)]


async def require_admin(caller: CallerDep) -> None:
    _require_role(caller, "admin")


def admit_public(request: Request, database: DatabaseDep, settings: SettingsDep) -> None:
    """Guards what is published: it needs no key, and is limited by the caller's address."""
    if not Keys(database).any_made():
        _require_local(request, settings)
    _count_request(request, request.client.host if request.client else "", settings)


def _require_role(caller: Caller, needed: Role) -> None:
    if _ROLES.index(caller.role) < _ROLES.index(needed):
        raise HTTPException(403, f"This needs the role {needed}, and the key has {caller.role}.")


def _count_request(request: Request, who: str, settings: Settings) -> None:
    limit = RateLimitItemPerMinute(settings.max_requests_per_minute)
    limiter = request.app.state.limiter
    if not limiter.hit(limit, who):
        wait = max(1, math.ceil(limiter.get_window_stats(limit, who).reset_time - time.time()))
        message = f"This is over the limit of {limit.amount:,} requests a minute."
        raise HTTPException(429, message, {"Retry-After": str(wait)})


def _require_local(request: Request, settings: Settings) -> None:
    """Without keys, only this machine is served, and no page from elsewhere in its browser."""
    host, origin = request.headers.get("host", ""), request.headers.get("origin")
    host_name = host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]
    local = (
        request.client is not None
        and _is_loopback(request.client.host)
        and _is_loopback(host_name)
        and not came_through_proxy(request.headers)
        and origin in (None, f"{request.scope['scheme']}://{host}", *settings.cors_origins)
    )
    if not local:
        raise HTTPException(
            403,
            "No key has been made, so the service answers only its own machine, as localhost "
            "and through no proxy. "
            "To serve others, run: censal keys create --organization NAME --role admin",
        )


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host.removeprefix("::ffff:")).is_loopback
    except ValueError:
        return host.lower() == "localhost"
