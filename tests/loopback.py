"""Processes and servers that tests start on this machine."""

import gc
import http.server
import json
import os
import socket
import subprocess
import sys
import threading
import time
from contextlib import contextmanager

import fsspec
import psutil

PATIENCE = 300  # seconds; only a hung test waits this long


def wait_for(condition, every=0.1):
    """Return the first true value of `condition()`."""
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(every)
    return value


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def is_listening(port):
    with socket.socket() as client:
        return client.connect_ex(("127.0.0.1", port)) == 0


def clean_environment(**variables):
    """Ours, without the settings of whoever runs the tests."""
    kept = {k: v for k, v in os.environ.items() if not k.startswith(("PREFECT_", "DPDD_", "AWS_"))}
    kept["DPDD_FALLBACK_SOURCE"] = "none"  # never PSL's real address
    return kept | {name: str(value) for name, value in variables.items()}


@contextmanager
def running(module, *arguments, **options):
    """`python -m module`, killed on the way out with everything it started."""
    with subprocess.Popen(
        [sys.executable, "-m", module, *map(str, arguments)], text=True, **options
    ) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                kill_family(process.pid)


def kill_family(pid):
    parent = psutil.Process(pid)
    for process in [parent, *parent.children(recursive=True)]:
        try:
            process.kill()
        except psutil.NoSuchProcess:
            continue


@contextmanager
def http_server(handler):
    """Yields the server's address."""
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


@contextmanager
def webhook():
    """Yields an address, and the list of what is posted to it."""
    received = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_POST(self):
            received.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(204)
            self.end_headers()

    with http_server(Handler) as address:
        yield address, received


def forget_s3_clients():
    """A kept client would use an earlier server, or earlier keys."""
    fsspec.get_filesystem_class("s3").clear_instance_cache()
    gc.collect()  # s3fs never closes Zarr's clients, whose warning would else fail some later test


@contextmanager
def s3_server():
    """Yields the variables that lead a client to it, and nowhere else."""
    forget_s3_clients()
    port = free_port()
    with running("moto.server", "--host", "127.0.0.1", "--port", port, stderr=subprocess.DEVNULL):
        wait_for(lambda: is_listening(port))
        yield {
            "AWS_ENDPOINT_URL": f"http://127.0.0.1:{port}",
            "AWS_ACCESS_KEY_ID": "fake",
            "AWS_SECRET_ACCESS_KEY": "fake",
            "AWS_DEFAULT_REGION": "us-east-1",
            "AWS_EC2_METADATA_DISABLED": "true",
            "AWS_CONFIG_FILE": os.devnull,
            "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
            "no_proxy": "127.0.0.1",
        }
