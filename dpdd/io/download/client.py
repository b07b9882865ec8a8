"""An HTTP client that goes by the proxy variables as people write them, and reads no body unasked."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from http import HTTPStatus
from typing import Any

import httpx

from dpdd.errors import InputError

_PROXIES = ("http_proxy", "https_proxy", "all_proxy")


def http_client(**options: Any) -> httpx.Client:
    """Only a reply with status 200 has a body, since that of an error or a redirect may never end."""
    with readable_proxies():
        return httpx.Client(event_hooks={"response": [_drop_body]}, **options)


@contextmanager
def readable_proxies() -> Iterator[None]:
    """Respell the proxy variables that curl takes and on which httpx, and so Prefect, would fail."""
    before = {name: value for name, value in os.environ.items() if name.lower() in (*_PROXIES, "no_proxy")}
    respelled = {
        name: _exceptions(value) if name.lower() == "no_proxy" else _proxy(name, value)
        for name, value in before.items()
    }
    os.environ.update(respelled)
    try:
        yield
    finally:
        os.environ.update(before)


def _drop_body(response: httpx.Response) -> None:
    is_empty = (
        response.status_code == HTTPStatus.NOT_MODIFIED or response.headers.get("Content-Length") == "0"
    )
    if response.status_code != HTTPStatus.OK and not is_empty:
        assert isinstance(response.stream, httpx.SyncByteStream)
        response.stream.close()
        response.stream = httpx.ByteStream(b"")


def _proxy(name: str, value: str) -> str:
    """httpx speaks SOCKS 5 alone, which is what desktops mean by `socks://`, and ssh and Tor speak too."""
    scheme, _, rest = value.strip().partition("://")
    proxy = f"socks5://{rest}" if scheme.lower() in ("socks", "socks4", "socks4a") else value.strip()
    try:
        httpx.Proxy(proxy if "://" in proxy else f"http://{proxy}")
    except (ValueError, httpx.InvalidURL):  # the value may hold a password, so it is not shown
        raise InputError(
            f"Cannot use {name}. Give http://host:port or socks5://host:port, or unset it."
        ) from None
    return proxy


def _exceptions(value: str) -> str:
    """IPv6 addresses become httpx's patterns. It knows no ranges, so each stands for its first address."""
    entries = []
    for entry in value.replace(",", " ").split():
        if entry.count(":") > 1 and "://" not in entry:
            entry = entry.partition("/")[0].partition("%")[0]
            entry = f"all://{entry}" if "]:" in entry else entry.strip("[]")
        try:
            httpx.URL(
                entry if "://" in entry else f"all://[{entry}]" if entry.count(":") > 1 else f"all://*{entry}"
            )
        except httpx.InvalidURL:
            continue  # it names no host
        entries.append(entry)
    return ",".join(entries)
