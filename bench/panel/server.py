"""The panel's addresses, served by Starlette on uvicorn."""

import asyncio
import json
import secrets
import socket
from collections.abc import Awaitable, Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import uvicorn
from pydantic import BaseModel, ValidationError
from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import FileResponse, PlainTextResponse, Response, StreamingResponse
from starlette.routing import Route

from vitalbench.errors import InputError, VitalbenchError
from vitalbench.history.address import find_database
from vitalbench.panel.archive import Archive
from vitalbench.panel.choices import Answer, Choices
from vitalbench.panel.guard import EVERY_ADDRESS, Guard
from vitalbench.panel.state import ConflictError, Panel

PAGE = Path(__file__).with_name("page")
_SCRIPTS = ("dom", "charts", "results", "start", "prompt", "bench", "lot", "history", "main")
# A report may run its own scripts, and may reach nothing, not even the panel.
_REPORT_POLICY = "default-src 'unsafe-inline' 'unsafe-eval' data: blob:; form-action 'none'"


def _fixed(path: str, text: str, kind: str) -> Route:
    async def endpoint(_: Request) -> Response:
        return Response(text, media_type=kind)

    return Route(path, endpoint)


def _page_routes(token: str) -> list[Route]:
    def read(name: str) -> str:
        return (PAGE / name).read_text(encoding="utf-8")

    script = "\n".join(['"use strict";', *(read(f"{name}.js") for name in _SCRIPTS)])
    return [
        _fixed("/", read("index.html").replace("TOKEN", token), "text/html"),
        _fixed("/panel.css", read("frame.css") + read("views.css"), "text/css"),
        _fixed("/panel.js", script, "text/javascript"),
    ]


def _order(do: Callable[..., None], body: type[BaseModel] | None = None) -> Route:
    async def endpoint(request: Request) -> Response:
        do(*([body.model_validate_json(await request.body())] if body else []))
        return Response(status_code=204)

    return Route(f"/{do.__name__}", endpoint, methods=["POST"])


def _bench_routes(panel: Panel) -> list[Route]:
    async def events(_: Request) -> Response:
        lines = (f"data: {json.dumps(each)}\n\n" async for each in panel.changes())
        return StreamingResponse(lines, media_type="text/event-stream")

    return [
        Route("/events", events),
        _order(panel.survey, Choices),
        _order(panel.start, Choices),
        _order(panel.answer, Answer),
        _order(panel.stop),
        _order(panel.leave),
    ]


def _question(path: str, ask: Callable[..., Any], *keys: str) -> Route:
    """Its endpoint is not a coroutine, so it runs in a thread and never holds up a Stop."""

    def endpoint(request: Request) -> Response:
        found = ask(*(request.query_params.get(key, "") for key in keys))
        if not isinstance(found, Path):
            return Response(json.dumps(found), media_type="application/json")
        policy = "frame-ancestors 'none'" if found.suffix == ".pdf" else _REPORT_POLICY
        return FileResponse(found, headers={"content-security-policy": policy})

    return Route(path, endpoint)


def _archive_routes(archive: Archive) -> list[Route]:
    return [
        _question("/history", archive.search, "text", "suite", "verdict", "measurement"),
        _question("/run", archive.run, "run"),
        _question("/plot", archive.plot, "run", "id"),
        _question("/report", archive.run_report, "run", "pdf"),
        _question("/lot-report", archive.lot_report, "lot", "suite", "pdf"),
    ]


async def _refuse(_: Request, error: Exception) -> Response:
    text = str(error)
    if isinstance(error, ValidationError):
        first = error.errors()[0]
        text = ": ".join([*map(str, first["loc"]), first["msg"]]) + "."
    status = 400 if isinstance(error, InputError | ValidationError) else 500
    body = text.encode(errors="backslashreplace")
    return PlainTextResponse(body, 409 if isinstance(error, ConflictError) else status)


class _Server(uvicorn.Server):
    panel: Panel

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self.panel.hang_up()
        await super().shutdown(sockets)


def _listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family)
    except (OSError, OverflowError) as error:
        raise InputError(
            f"Cannot listen on {host}, port {port}: {error}. Choose another --host or --port."
        ) from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def serve(panel: Panel, host: str, port: int, announce: Callable[[str], None]) -> None:
    """Serve until Ctrl-C. `announce` gets the address, with its token, once the port is open."""
    token = secrets.token_urlsafe(24)
    archive = Archive(panel.settings.out, find_database(panel.settings.database))
    routes = [*_page_routes(token), *_bench_routes(panel), *_archive_routes(archive)]
    handlers: dict[Any, Callable[[Request, Exception], Awaitable[Response]]]
    handlers = dict.fromkeys((VitalbenchError, ValidationError, OSError), _refuse)
    config = uvicorn.Config(
        Guard(Starlette(routes=routes, exception_handlers=handlers), token, host),
        http="h11",
        ws="none",
        lifespan="off",
        log_level="warning",
        access_log=False,  # it would hold the token
        proxy_headers=False,
        server_header=False,
        timeout_graceful_shutdown=2,
    )
    server = _Server(config)
    server.panel = panel

    async def run(listener: socket.socket) -> None:
        following = asyncio.create_task(panel.follow_journals())
        try:
            await server.serve([listener])
        finally:
            following.cancel()

    with _listen(host, port) as listener, suppress(KeyboardInterrupt):
        name = (
            socket.gethostname() if host in EVERY_ADDRESS else f"[{host}]" if ":" in host else host
        )
        announce(f"http://{name}:{listener.getsockname()[1]}/?token={token}")
        try:
            asyncio.run(run(listener))
        finally:
            panel.close()
