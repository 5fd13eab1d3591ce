"""Take a request's body within its limit, to be read in a process."""

import asyncio
import io
import re
from collections import Counter
from collections.abc import AsyncGenerator, AsyncIterator
from contextlib import ExitStack, asynccontextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Annotated

from fastapi import Depends, Request
from starlette.datastructures import Headers, UploadFile
from starlette.formparsers import MultiPartException, MultiPartParser

from censal.errors import Fault, InputError
from censal_service.files.sources import Source, hints_in
from censal_service.jobs.forking import shared_folder
from censal_service.problems import BusyError, OverLimitError

_IN_MEMORY_BYTES = 2**18
_PIECE_BYTES = 2**20
_MOST_WAITING = 16  # of the largest bodies, for each organization, so that none fills the disk


@dataclass(frozen=True)
class Body:
    """A large one waits on disk, so that it never fills the memory of the API's process."""

    content_type: str
    source: bytes | Path

    def read(self) -> bytes:
        return self.source.read_bytes() if isinstance(self.source, Path) else self.source

    def files(self, most: int = 1) -> list[Source]:
        """The files of a multipart form, each perhaps followed by its `hints`; or else the body."""
        if not self.content_type.lower().startswith("multipart/form-data"):
            return [Source(self.read())]
        try:
            files = asyncio.run(self._form_files(most))
        except (MultiPartException, ValueError):
            files = []
        if not files:
            wanted = "one file" if most == 1 else f"up to {most:,} files"
            message = f"Send {wanted} in the form, and hints in the query"
            own = "." if most == 1 else ", or for one file in a field `hints` after it."
            raise InputError(Fault("invalid_form", message + own))
        return files

    async def _form_files(self, most: int) -> list[Source]:
        headers, fields = Headers({"content-type": self.content_type}), most if most > 1 else 0
        parser = MultiPartParser(headers, self._pieces(), max_files=most, max_fields=fields)
        form = await parser.parse()
        files: list[Source] = []
        try:
            for field, value in form.multi_items():
                if isinstance(value, UploadFile):
                    files.append(Source(await value.read(), _base_name(value.filename or "")))
                elif field == "hints" and files:
                    files[-1].hints.update(hints_in(value))
                else:
                    return []
        finally:
            await form.close()
        return files

    async def _pieces(self) -> AsyncGenerator[bytes]:
        source = self.source
        with source.open("rb") if isinstance(source, Path) else io.BytesIO(source) as file:
            while piece := file.read(_PIECE_BYTES):
                yield piece


def _base_name(path: str) -> str:
    name = re.split(r"[/\\]", path)[-1][-200:].lstrip(".")
    return "".join(filter(str.isprintable, name))


@asynccontextmanager
async def _received(request: Request, limit: int) -> AsyncIterator[Body]:
    too_large = OverLimitError(f"The request is over the limit of {limit:,} bytes.")
    if int(request.headers.get("content-length", 0)) > limit:
        raise too_large
    waiting: Counter[int] = request.app.state.waiting_bytes
    owner, settings = request.state.organization_id, request.app.state.settings
    most_waiting = _MOST_WAITING * max(settings.max_upload_bytes, limit)
    with ExitStack() as kept:
        memory, path, size = io.BytesIO(), None, 0
        sink: IO[bytes] = memory
        kept.callback(lambda: waiting.subtract({owner: size}))
        async for piece in request.stream():
            size += len(piece)
            waiting[owner] += len(piece)
            if size > limit:
                raise too_large
            if waiting[owner] > most_waiting:
                raise BusyError(f"Over {most_waiting:,} bytes of your requests are waiting.")
            sink.write(piece)
            if path is None and size > _IN_MEMORY_BYTES:
                folder = kept.enter_context(shared_folder())
                path = Path(folder, "body")
                sink = kept.enter_context(path.open("wb"))
                sink.write(memory.getvalue())
        sink.flush()
        yield Body(request.headers.get("content-type", ""), path or memory.getvalue())


async def _json_body(request: Request) -> AsyncIterator[Body]:
    async with _received(request, request.app.state.settings.max_json_bytes) as body:
        yield body


async def _file_body(request: Request) -> AsyncIterator[Body]:
    async with _received(request, request.app.state.settings.max_upload_bytes) as body:
        yield body


# For routes that are `offloaded`.
JsonBody = Annotated[Body, Depends(_json_body)]
FileBody = Annotated[Body, Depends(_file_body)]
