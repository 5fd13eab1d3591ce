"""Calls to other hosts: only those on the operator's list, with no redirects, and within limits."""

import asyncio
import gzip
import io
import ssl
import zlib
from collections.abc import Mapping
from http import HTTPStatus

import httpx

import censal
from censal_service.problems import UpstreamError
from censal_service.settings import Settings

_DEFAULT_PORTS = {"http": 80, "https": 443}
_UNTRUSTED = "its certificate is not trusted. The operator can name authorities in SSL_CERT_FILE"


class GoneError(UpstreamError):
    """The host says that this address is gone for good."""


def refusal_to_call(address: str, settings: Settings) -> str | None:
    """Say why an address may not be called, if it may not."""
    try:
        url = httpx.URL(address)
        host = url.raw_host.decode()
    except (httpx.InvalidURL, ValueError):
        return "This is not an address."
    if url.scheme not in _DEFAULT_PORTS or not host or url.userinfo:
        return "Give an http or https address, with no user or password in it."
    host = f"[{host}]" if ":" in host else host
    default_port = _DEFAULT_PORTS[url.scheme]
    port = default_port if url.port is None else url.port
    names = {f"{host}:{port}", *([host] if port == default_port else [])}
    if names.isdisjoint(entry.lower() for entry in settings.outbound_hosts):
        return f"The operator has not allowed calls to {host}:{port}, in CENSAL_OUTBOUND_HOSTS."
    return None


def download(address: str, settings: Settings) -> bytes:
    return asyncio.run(_call("GET", address, None, {}, settings))


def post(address: str, body: bytes, headers: Mapping[str, str], settings: Settings) -> None:
    asyncio.run(_call("POST", address, body, headers, settings))


async def _call(
    method: str, address: str, body: bytes | None, headers: Mapping[str, str], settings: Settings
) -> bytes:
    # The list may have changed since the schedule was made.
    if refusal := refusal_to_call(address, settings):
        raise UpstreamError(refusal)
    host, seconds = httpx.URL(address).host, settings.outbound_timeout_seconds
    ours = {"User-Agent": f"Censal/{censal.__version__}", "Accept-Encoding": "gzip"}
    tls = _authorities() if address.lower().startswith("https") else True
    try:
        # httpx times each read alone, which a host that answers drop by drop would never exceed.
        async with (
            asyncio.timeout(seconds),
            httpx.AsyncClient(headers=ours, timeout=None, verify=tls, trust_env=False) as client,
            client.stream(method, address, content=body, headers=headers) as response,
        ):
            if response.status_code == HTTPStatus.GONE:
                raise GoneError(f"{host} answered 410.")
            if not response.is_success:
                note = " Redirects are not followed." if response.is_redirect else ""
                raise UpstreamError(f"{host} answered {response.status_code}.{note}")
            return await _read(response, settings.max_upload_bytes) if method == "GET" else b""
    except TimeoutError:
        raise UpstreamError(f"{host} did not finish within {seconds:g} seconds.") from None
    except httpx.HTTPError as error:
        cause = _UNTRUSTED if "CERTIFICATE_VERIFY_FAILED" in str(error) else type(error).__name__
        raise UpstreamError(f"The call to {host} failed: {cause}.") from None


def _authorities() -> ssl.SSLContext:
    """Those in SSL_CERT_FILE or SSL_CERT_DIR, or else Mozilla's. No other variable counts."""
    try:
        return httpx.create_ssl_context(trust_env=True)
    except OSError:
        raise UpstreamError("The certificates in SSL_CERT_FILE cannot be read.") from None


async def _read(response: httpx.Response, limit: int) -> bytes:
    """The limit holds for what is sent, and again for what it unpacks to."""
    host, data = response.url.host, bytearray()
    too_large = UpstreamError(f"The file at {host} is over {limit:,} bytes.")
    async for piece in response.aiter_raw():
        data += piece
        if len(data) > limit:
            raise too_large
    if response.headers.get("content-encoding", "").strip().lower() not in ("gzip", "x-gzip"):
        return bytes(data)
    try:
        unpacked = gzip.GzipFile(fileobj=io.BytesIO(data)).read(limit + 1)
    except (OSError, EOFError, zlib.error):
        raise UpstreamError(f"{host} sent gzip that is damaged or cut short.") from None
    if len(unpacked) > limit:
        raise too_large
    return unpacked
