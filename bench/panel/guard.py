"""The checks that every request must pass, because a request can move a pump."""

import ipaddress
import secrets
import socket
from contextlib import suppress
from urllib.parse import urlsplit

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

MOST_BYTES = 256 * 1024
"""Of a request's body. That is room for a list of ten thousand serial numbers."""
EVERY_ADDRESS = ("0.0.0.0", "::")

_HEADERS = {
    "content-security-policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
        "img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "x-content-type-options": "nosniff",
    "referrer-policy": "no-referrer",
    "cache-control": "no-store",
}


class Guard:
    """Wraps the application. `host` is the address or name that the server listens on."""

    def __init__(self, app: ASGIApp, token: str, host: str) -> None:
        self._app, self._token, self._everywhere = app, token.encode(), host in EVERY_ADDRESS
        self._names = {host.lower(), "localhost", "127.0.0.1"}
        if self._everywhere:
            self._names.add(socket.gethostname().lower())

    def _is_own(self, host: str) -> bool:
        """Any other name could be a web site's, pointed at this computer."""
        with suppress(ValueError):
            name = urlsplit(f"//{host}").hostname or ""
            return name in self._names or (self._everywhere and bool(ipaddress.ip_address(name)))
        return False

    def _refusal(self, request: Request) -> tuple[str, int] | None:
        headers, host = request.headers, request.headers.get("host", "")
        if not self._is_own(host):
            return "The panel does not answer to that host name.", 403
        if headers.get("origin", f"http://{host}") != f"http://{host}":
            return "The panel takes no request from another site.", 403
        token = request.query_params.get("token", "").encode(errors="replace")
        if not secrets.compare_digest(token, self._token):
            return "Open the whole address that `vitalbench panel` printed, with its token.", 403
        if "transfer-encoding" in headers:
            return "A request must state its length.", 411
        if int(headers.get("content-length", 0)) > MOST_BYTES:
            return f"A request may hold {MOST_BYTES // 1024} kB at most.", 413
        return None

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        refusal = self._refusal(Request(scope))
        app = PlainTextResponse(*refusal) if refusal else self._app
        await app(scope, receive, send_with_headers)
