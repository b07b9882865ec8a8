"""Serve the outlook pages, and nothing else, under the same password as Prefect's UI."""

import base64
import secrets
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import uvicorn
from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import HTMLResponse, PlainTextResponse, RedirectResponse, Response
from starlette.routing import Route

PATH = "/outlooks"

_HEADERS = {
    # The UI keeps its password in this origin's storage. A page's scripts get an origin of their own.
    "Content-Security-Policy": "sandbox allow-scripts allow-downloads allow-modals allow-popups",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
}


def routes(password: str | None) -> list[Route]:
    """`password` is "user:password". The pages are those of the settings in the environment."""
    expected = b"Basic " + base64.b64encode((password or "").encode())

    def respond(request: Request) -> Response:
        if password and not secrets.compare_digest(
            request.headers.get("Authorization", "").encode(), expected
        ):
            challenge = {"WWW-Authenticate": 'Basic realm="dpdd", charset="UTF-8"'}
            return PlainTextResponse("Give the user and password of Prefect's UI.", 401, challenge)
        if page := _read(request.path_params["name"]):
            return HTMLResponse(page, headers=_HEADERS)
        return PlainTextResponse(f"There is no such outlook. {PATH}/ lists them.", 404)

    return [Route(PATH, lambda _: RedirectResponse(f"{PATH}/")), Route(PATH + "/{name:path}", respond)]


@contextmanager
def served_alone(host: str, port: int, password: str | None) -> Iterator[str]:
    """For a Prefect server that is not ours, and cannot carry them. Yields their address."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    with socket.create_server((host, port), family=family) as listener:
        server = uvicorn.Server(
            uvicorn.Config(Starlette(routes=routes(password)), log_config=None, access_log=False)
        )
        thread = threading.Thread(target=server.run, args=[[listener]], daemon=True)
        thread.start()
        name = socket.getfqdn() if host in ("", "0.0.0.0", "::") else f"[{host}]" if ":" in host else host
        try:
            yield f"http://{name}:{listener.getsockname()[1]}{PATH}"
        finally:
            server.should_exit = True
            thread.join(5)


def _read(name: str) -> bytes | None:
    # Imported at the first request, so that the server starts no slower.
    from dpdd.io.stores.locations import file_system_of, read_file
    from dpdd.io.stores.names import STORE_NAME
    from dpdd.production.pages import latest_page
    from dpdd.report.listing import LATEST_PAGE, LIST_PAGE, render_list
    from dpdd_flows.settings import OperatorSettings

    folder = OperatorSettings().folder("forecasts")
    if name in ("", LIST_PAGE):
        return render_list(folder).encode()
    if name == LATEST_PAGE:
        return latest_page(folder)
    if not (name.endswith(".html") and STORE_NAME.fullmatch(name.removesuffix(".html") + ".zarr")):
        return None
    fs, root = file_system_of(folder)
    return None if Path(root, name).is_symlink() else read_file(fs, f"{root}/{name}")
