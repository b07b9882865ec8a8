"""Servers that never stop or go back in time, and the proxy variables of the machine."""

import os
import socket
import socketserver
import threading
from contextlib import contextmanager, suppress
from functools import partial
from http.server import SimpleHTTPRequestHandler

import numpy as np
import pytest
from loopback import http_server
from mirror import Mirror

from dpdd.demo import generate_ocean, write_ersst_files
from dpdd.errors import DpddError
from dpdd.io.download.fetch import fetch
from dpdd.screening.source import open_sst

SPAN = {"start": "2020-01", "end": "2020-02"}
FILE = "ersst.v5.202002.nc"


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    monkeypatch.setenv("DPDD_DOWNLOAD_WAIT", "0")
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    write_ersst_files(generate_ocean(*SPAN.values(), resolution=8), tmp_path / "served")
    with Mirror(tmp_path / "served") as server:
        yield server


@pytest.mark.parametrize(
    ("status", "file", "message"),
    [(200, "", "over 0.5 MB"), (200, FILE, "over 10 MB"), (503, "", "HTTP 503"), (302, "", "redirects")],
)
def test_an_endless_reply_is_given_up(mirror, tmp_path, monkeypatch, status, file, message):
    monkeypatch.setenv("DPDD_DOWNLOAD_LARGEST_MB", "10")
    mirror.outage = f"endless:{status}"
    with pytest.raises(DpddError, match=message):
        fetch(mirror.url + file, **SPAN)
    assert status != 200 or len(mirror.requests) == len(set(mirror.requests))
    assert sum(path.stat().st_size for path in (tmp_path / "dpdd-data").rglob("*") if path.is_file()) < 1000


@pytest.mark.parametrize("knows_head", [True, False])
def test_an_older_file_put_back_on_a_mirror_without_etags_is_fetched(mirror, knows_head):
    class Handler(SimpleHTTPRequestHandler):
        def do_HEAD(self):
            super().do_HEAD() if knows_head else self.send_error(501)

    with http_server(partial(Handler, directory=mirror.folder)) as url:
        before = open_sst(url, **SPAN)
        write_ersst_files(before[1:].copy(data=before[1:].values + 0.25), mirror.folder)
        os.utime(mirror.folder / FILE, (1e9, 1e9))
        assert [fetch(url, **SPAN).changed for _ in range(2)] == [(FILE,), ()]
        assert np.nanmedian(open_sst(url, **SPAN)[1] - before[1]) == pytest.approx(0.25, abs=0.01)


@contextmanager
def socks_proxy(port):
    """A SOCKS 5 proxy that leads to one port on loopback. Yields its own, and the ports it was asked for."""
    asked = []

    def relay(source, sink):
        with suppress(OSError):
            while block := source.recv(1 << 16):
                sink.sendall(block)
            sink.shutdown(socket.SHUT_WR)

    class Handler(socketserver.BaseRequestHandler):
        def handle(self):
            self.request.recv(64)
            self.request.sendall(b"\x05\x00")
            asked.append(int.from_bytes(self.request.recv(512)[-2:]))
            self.request.sendall(b"\x05\x00\x00\x01" + bytes(6))
            with socket.create_connection(("127.0.0.1", port)) as server:
                threading.Thread(target=relay, args=(server, self.request), daemon=True).start()
                relay(self.request, server)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler) as proxy:
        threading.Thread(target=proxy.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield proxy.server_address[1], asked
        finally:
            proxy.shutdown()


@pytest.mark.parametrize(
    ("scheme", "exceptions", "is_proxied"),
    [
        ("socks5", "", True),
        ("socks5h", "::1,fe80::/10,[::1],[::1]:8080,fe80::1%eth0", True),
        ("socks", "<local>, .example, host:*,10.0.0.0/8", True),
        ("socks5", "fd00::/8, 127.0.0.1", False),
    ],
)
def test_downloads_go_by_the_proxy_variables(mirror, monkeypatch, scheme, exceptions, is_proxied):
    with socks_proxy(mirror.server_port) as (port, asked):
        monkeypatch.setenv("ALL_PROXY", f"{scheme}://127.0.0.1:{port}")
        monkeypatch.setenv("NO_PROXY", exceptions)
        assert len(fetch(mirror.url, **SPAN).changed) == 2
    assert set(asked) == ({mirror.server_port} if is_proxied else set())
    assert os.environ["NO_PROXY"] == exceptions


def test_a_proxy_that_cannot_be_used_is_named_but_not_shown(mirror, monkeypatch):
    monkeypatch.setenv("ALL_PROXY", "gopher://me:secret@127.0.0.1:1")
    assert open_sst(mirror.folder).time.size == 2
    with pytest.raises(DpddError, match="Cannot use ALL_PROXY") as refusal:
        fetch(mirror.url, **SPAN)
    assert "secret" not in str(refusal.value)
    assert mirror.requests == []
