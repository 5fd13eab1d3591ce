"""How a route hands to a capped process whatever costs in proportion to a user's input.

    @router.get("/{id}/workbook")
    @offloaded("export")
    def get_workbook(id: RunId, scope: ScopeDep) -> Response: ...

Its dependencies are solved in the API's process, and the function runs in another. Its arguments
may be the request, a `Scope`, a `Database`, a `Body`, settings, models and stored records. What it
raises is answered as in any route. A dependency that loads a record is marked `@deferred`, since
what a record holds came from a user too.
"""

import asyncio
import copyreg
import inspect
import math
import threading
import time
import zlib
from collections.abc import AsyncIterator, Awaitable, Callable, Generator, Iterable, Iterator
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from functools import partial, wraps
from tempfile import SpooledTemporaryFile
from typing import IO, Any, NamedTuple, TypeVar

import anyio
from anyio import to_thread
from fastapi import Request, Response
from starlette.requests import ClientDisconnect
from starlette.types import Receive, Scope, Send

from censal_service.api.protocol import (
    GZIP_LEVEL,
    PACKED_TYPES,
    SMALLEST_PACKED,
    accepts_gzip,
    is_head,
)
from censal_service.api.responses import ChunkedResponse
from censal_service.api.turns import Kind, Lane
from censal_service.jobs import processes
from censal_service.jobs.processes import Caps, StoppedError
from censal_service.problems import BusyError

_PIECE_BYTES = 2**20
# So much of an answer waits on disk, so that a slow client of most files holds no process.
_AHEAD_BYTES = 32 * 2**20
_MOST_UNREAD_BYTES = 2**30  # for each lane, so that none fills the disk
_STALL_SECONDS = 60
_PORTABLE = ("type", "method", "scheme", "server", "root_path", "path", "query_string", "headers")

_T = TypeVar("_T")
Route = Callable[..., Response | None]


def _pickle_request(request: Request) -> tuple[Any, ...]:
    """In a process, a request has its address and headers, but no body and no `app`."""
    return Request, ({name: request.scope[name] for name in _PORTABLE if name in request.scope},)


copyreg.pickle(Request, _pickle_request)


def offloaded(kind: Kind) -> Callable[[Route], Callable[..., Awaitable[Response]]]:
    """Run a route, a module's function or a method, in a process. None is answered with 204."""

    def decorate(route: Route) -> Callable[..., Awaitable[Response]]:
        @wraps(route)
        async def offload(*owner: Any, **arguments: Any) -> Response:
            return ProcessResponse(kind, _Call(offload, arguments, owner).respond)

        return offload

    return decorate


def deferred(dependency: Callable[..., object]) -> Callable[..., Awaitable[object]]:
    """Call a dependency only in the process of the `offloaded` route that takes its result."""

    @wraps(dependency)
    async def defer(**arguments: Any) -> _Call:
        return _Call(defer, arguments)

    return defer


class _Call(NamedTuple):
    decorated: Callable[..., Any]  # Only the decorated function has a name to pickle.
    arguments: dict[str, Any]
    owner: tuple[Any, ...] = ()  # of a method

    def make(self) -> Any:
        given = {n: v.make() if isinstance(v, _Call) else v for n, v in self.arguments.items()}
        return inspect.unwrap(self.decorated)(*self.owner, **given)

    def respond(self) -> Response:
        return self.make() or Response(status_code=204)


class ProcessResponse(Response):
    """The response that `work`, which can be pickled, makes in a process."""

    def __init__(self, kind: Kind, work: Callable[[], Response]) -> None:
        self._kind, self._work = kind, work
        self.raw_headers, self.background = [], None

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request = Request(scope, receive)
        wants_file = request.query_params.get("format", "json") != "json"
        kind: Kind = "export" if self._kind == "read" and wants_file else self._kind
        caps = Caps.for_request(request.app.state.settings)
        response = await respond(request, kind, self._work, caps)
        await response(scope, receive, send)


async def respond(
    request: Request,
    kind: Kind,
    work: Callable[[], Response],
    caps: Caps,
    patience: float = math.inf,
) -> Response:
    """The response of `work`; or `StoppedError`, after `patience` seconds of waiting and working.

    A very long one holds its process until it is sent. The request's body must have been read.
    """
    left, deadline = threading.Event(), time.monotonic() + patience
    parts = processes.stream(
        partial(_parts_of, work, accepts_gzip(request.headers), is_head(request.scope)),
        caps,
        lambda: left.is_set() or time.monotonic() > deadline,
    )
    lane = Lane(request.state.organization_id, kind, getattr(request.state, "is_public", False))
    async with AsyncExitStack() as held:
        async with _while_connected(request, left):
            await held.enter_async_context(request.app.state.turns.turn(lane, patience))
            if request.app.state.waiting_bytes[lane] > _MOST_UNREAD_BYTES:
                raise BusyError(f"Over {_MOST_UNREAD_BYTES:,} bytes of answers wait to be read.")
            held.push_async_callback(_close, request, parts)
            relay = await _in_thread(request, partial(_Relay, request, lane, parts, left))
        if relay.is_partial:
            relay.held.push_async_exit(held.pop_all())
    return relay


class _Relay(Response):
    """Passes on what a process sends. Its beginning, and as a rule all of it, is read at once."""

    def __init__(
        self, request: Request, lane: Lane, parts: Iterator[Any], left: threading.Event
    ) -> None:
        self._request, self._lane, self._parts, self._left = request, lane, parts, left
        self.held, self.background, self.is_partial = AsyncExitStack(), None, False
        self.status_code, self.raw_headers = next(parts)
        self._spool: IO[bytes] = SpooledTemporaryFile(_PIECE_BYTES)  # noqa: SIM115 (until sent)
        for piece in parts:
            self._spool.write(piece)
            if self._spool.tell() > _AHEAD_BYTES and "content-length" not in self.headers:
                self.is_partial = True
                break
        self._size = self._spool.tell()
        if self._size and not self.is_partial:
            self.headers["Content-Length"] = str(self._size)
        self._spool.seek(0)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        head = {"status": self.status_code, "headers": self.raw_headers}
        async with self.held:
            self.held.enter_context(self._spool)
            await send({"type": "http.response.start", **head})
            piece = self._spool.read(_PIECE_BYTES)
            if len(piece) < _PIECE_BYTES and not self.is_partial:
                await send({"type": "http.response.body", "body": piece})
                return
            waiting = self._request.app.state.waiting_bytes
            waiting[self._lane] += self._size
            self.held.callback(waiting.subtract, {self._lane: self._size})
            with suppress(ClientDisconnect):
                await self._send_pieces(piece, send)
                await send({"type": "http.response.body"})

    async def _send_pieces(self, piece: bytes, send: Send) -> None:
        async with _while_connected(self._request, self._left):
            while piece:
                with anyio.fail_after(_STALL_SECONDS):
                    await send({"type": "http.response.body", "body": piece, "more_body": True})
                piece = await _in_thread(self._request, self._next_piece)

    def _next_piece(self) -> bytes:
        return self._spool.read(_PIECE_BYTES) or next(self._parts, b"")


def _parts_of(work: Callable[[], Response], may_pack: bool, head_only: bool) -> Iterator[Any]:
    """In the process: a response's status and headers, and then its body in pieces."""
    response = work()
    is_file = isinstance(response, ChunkedResponse)
    chunks = response.chunks if isinstance(response, ChunkedResponse) else [bytes(response.body)]
    headers = response.headers
    is_packed = headers.get("Content-Type", "").startswith(PACKED_TYPES)
    if may_pack and not is_packed and (is_file or len(response.body) >= SMALLEST_PACKED):
        headers["Content-Encoding"] = "gzip"
        headers.add_vary_header("Accept-Encoding")
        chunks = _gzipped(chunks)
    yield response.status_code, response.raw_headers
    for chunk in () if head_only and is_file else chunks:
        for start in range(0, len(chunk), _PIECE_BYTES):
            yield chunk[start : start + _PIECE_BYTES]


def _gzipped(chunks: Iterable[bytes]) -> Iterator[bytes]:
    packer = zlib.compressobj(GZIP_LEVEL, wbits=16 + zlib.MAX_WBITS)
    yield from map(packer.compress, chunks)
    yield packer.flush()


async def _in_thread(request: Request, wait: Callable[[], _T]) -> _T:
    """These threads only wait for processes, so they are counted apart from the routes' own."""
    return await to_thread.run_sync(wait, limiter=request.app.state.waiting_threads)


async def _close(request: Request, parts: Generator[Any, None, None]) -> None:
    """Kill a process that has more to send. One that a thread waits for is killed there."""
    if inspect.getgeneratorstate(parts) == inspect.GEN_SUSPENDED:
        with anyio.CancelScope(shield=True):
            await _in_thread(request, parts.close)


@asynccontextmanager
async def _while_connected(request: Request, left: threading.Event) -> AsyncIterator[None]:
    """If the client leaves, set `left`, stop waiting, and raise `ClientDisconnect`."""

    async def watch() -> None:
        while (await request.receive())["type"] != "http.disconnect":
            pass
        left.set()
        waiting.cancel()

    with anyio.CancelScope() as waiting:
        watcher = asyncio.create_task(watch())
        try:
            yield
        except StoppedError:
            if not left.is_set():
                raise
        except asyncio.CancelledError:  # as when the server's time to shut down is over
            left.set()
            raise
        finally:
            watcher.cancel()
    if left.is_set():
        raise ClientDisconnect
