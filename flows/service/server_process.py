"""A Prefect server that ends when its parent does, even by kill -9. `server.py` starts it.

Arguments: host, port. It prints the port it got, or why it got none.
"""

import asyncio
import gc
import os
import socket
import sys
import threading
from contextlib import AbstractContextManager, nullcontext

import httpx
from starlette.types import ASGIApp, Receive, Scope, Send

from dpdd_flows.service.names import full_path


def main(host: str, port: int) -> None:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family)
    except (OSError, OverflowError) as error:
        print(error, flush=True)
        return
    # Clients can connect from now on. They are answered once the server is up.
    print(listener.getsockname()[1], flush=True)
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    asyncio.run(_serve(listener))


def _exit_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)  # returns when the parent's end of the pipe closes
    os._exit(0)


async def _serve(listener: socket.socket) -> None:
    gc.disable()  # start-up makes much and frees little
    import uvicorn
    from prefect.server.api.server import create_app

    in_memory = ":memory:" in os.environ.get("PREFECT_SERVER_DATABASE_CONNECTION_URL", "")
    settings: AbstractContextManager = nullcontext()
    if in_memory:
        try:
            await _create_tables()
        except Exception:  # Prefect's internals have changed, so it must make them its own way
            from prefect.settings import PREFECT_SERVER_DATABASE_MIGRATE_ON_START, temporary_settings

            settings = temporary_settings({PREFECT_SERVER_DATABASE_MIGRATE_ON_START: True})
    with settings:
        app = create_app(ephemeral=in_memory)
        if not in_memory:
            from prefect.settings import get_current_settings

            from dpdd_flows.service.pages import routes

            password = get_current_settings().server.api.auth_string  # wherever the API's was set
            # Before the UI, which answers to every path.
            app.router.routes[:0] = routes(password.get_secret_value() if password else None)
        gc.freeze()
        gc.enable()
        await uvicorn.Server(uvicorn.Config(_with_short_titles(app), log_level="error")).serve([listener])


def _with_short_titles(app: ASGIApp) -> ASGIApp:
    """Prefect gives a deployment only one name. A short title that none has stands for the full one."""

    async def is_absent(scope: Scope) -> bool:
        async with httpx.AsyncClient(
            transport=httpx.ASGITransport(app), base_url="http://localhost"
        ) as itself:
            return (await itself.get(scope["path"], headers=scope["headers"])).status_code == 404

    async def respond(scope: Scope, receive: Receive, send: Send) -> None:
        path = scope.get("path", "")
        if full_path(path) != path and await is_absent(scope):
            scope = {**scope, "path": full_path(path)}
        await app(scope, receive, send)

    return respond


async def _create_tables() -> None:
    """An empty database needs today's tables, not the migrations that led to them, which take seconds."""
    from prefect.server.database import provide_database_interface
    from sqlalchemy.schema import CreateIndex, CreateTable

    database = provide_database_interface()
    async with (await database.engine()).begin() as connection:
        for table in database.Base.metadata.tables.values():
            await connection.execute(CreateTable(table))
            for index in (index for index in table.indexes if index.unique):
                await connection.execute(CreateIndex(index, if_not_exists=True))


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
