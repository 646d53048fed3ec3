"""The HTTP server, which takes orders only from the page that it served.

Any web page can send requests to this computer. So an order needs the token that the terminal showed, must
not come from another origin, and must name this computer as its host, which defeats DNS rebinding.
"""

import hmac
import ipaddress
import json
import logging
import secrets
import socket
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from socketserver import TCPServer
from typing import Any
from urllib.parse import unquote, urlsplit

from haulout.studies.dashboard.actions import Workbench
from haulout.studies.dashboard.workspace import RUNS
from sealstats.errors import InputError

log = logging.getLogger(__name__)

_STATIC = Path(__file__).with_name("static")
_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css"}
_LARGEST = 150_000_000  # bytes in a request, which is a file of about 100 MB
_OWN_PAGE = "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'; form-action 'none'"
_REPORT = (
    "sandbox allow-same-origin allow-downloads allow-modals; default-src 'none'; img-src data:; "
    "style-src 'unsafe-inline'; frame-ancestors 'self'"
)


def is_loopback(host: str) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


class Server(ThreadingHTTPServer):
    request_queue_size = 64  # a browser asks for every script at once

    def __init__(self, workbench: Workbench, host: str, port: int) -> None:
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        self.allow_reuse_address = not hasattr(socket, "SO_EXCLUSIVEADDRUSE")  # Windows would share the port
        super().__init__((host, port), _Handler)
        self.workbench, self.host, self.token = workbench, host, secrets.token_urlsafe(18)

    def server_bind(self) -> None:
        TCPServer.server_bind(self)  # HTTPServer's own looks up a name, which is slow when offline

    @property
    def address(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"http://{host}:{self.server_address[1]}/?token={self.token}"

    def handle_error(self, request: Any, client_address: Any) -> None:
        log.debug("A request failed.", exc_info=True)  # as when a tab is closed while it waits


class _Handler(BaseHTTPRequestHandler):
    server: Server
    timeout = 60

    def do_GET(self) -> None:
        first, _, rest = unquote(urlsplit(self.path).path).removeprefix("/").partition("/")
        token, _, report = rest.partition("/")
        if not self._is_for_us():
            self._refuse()
        elif first != "report":
            static = {path.name: path for path in _STATIC.iterdir()}
            self._send_file(None if rest else static.get(first or "index.html"), _OWN_PAGE)
        elif not self._is_token(token):
            self._refuse()
        else:
            self._send_file(self._report(report), _REPORT)

    def do_POST(self) -> None:
        length = self.headers.get("Content-Length", "")
        if not (self._is_for_us() and self._is_token(self.headers.get("X-Token", ""))):
            return self._refuse()
        if not length.isdecimal() or int(length) > _LARGEST:
            return self._send_json(HTTPStatus.BAD_REQUEST, {"error": "That is too large to send."})
        try:
            arguments = json.loads(self.rfile.read(int(length)))
            answer = self.server.workbench.answer(self.path.removeprefix("/api/"), arguments)
            status = HTTPStatus.OK
        except (InputError, OSError) as error:
            status, answer = HTTPStatus.BAD_REQUEST, {"error": str(error)}
        except Exception as error:
            log.exception("The workbench could not do what was asked: %r", error)
            status, answer = HTTPStatus.INTERNAL_SERVER_ERROR, {"error": f"Something went wrong: {error!r}"}
        self._send_json(status, answer)

    def _is_for_us(self) -> bool:
        host = self.headers.get("Host", "")
        name = host.removeprefix("[").rpartition("]")[0] if host.startswith("[") else host.partition(":")[0]
        is_known = is_loopback(name) or not is_loopback(self.server.host)
        return is_known and self.headers.get("Origin", f"http://{host}") == f"http://{host}"

    def _is_token(self, given: str) -> bool:
        return hmac.compare_digest(given.encode(errors="replace"), self.server.token.encode())

    def _report(self, name: str) -> Path | None:
        workspace = self.server.workbench.workspace
        try:
            path = workspace.inside(name)
            return path if path.suffix == ".html" and path.is_relative_to(workspace.inside(RUNS)) else None
        except InputError:
            return None

    def _refuse(self) -> None:
        error = "To use the workbench, open the whole address that `haulout dashboard` printed as it started."
        self._send_json(HTTPStatus.FORBIDDEN, {"error": error})

    def _send_file(self, path: Path | None, policy: str) -> None:
        if path is None or path.suffix not in _TYPES or not path.is_file():
            return self._send(HTTPStatus.NOT_FOUND, "text/plain", b"There is no such page.")
        self._send(HTTPStatus.OK, _TYPES[path.suffix], path.read_bytes(), policy)

    def _send_json(self, status: HTTPStatus, answer: Any) -> None:
        self._send(status, "application/json", json.dumps(answer).encode())

    def _send(self, status: HTTPStatus, kind: str, body: bytes, policy: str = _OWN_PAGE) -> None:
        self.send_response(status)
        self.send_header("Content-Type", f"{kind}; charset=utf-8")
        self.send_header("Content-Length", str(len(body)))
        self.send_header("Content-Security-Policy", policy)
        self.send_header("X-Content-Type-Options", "nosniff")
        self.send_header("Referrer-Policy", "same-origin")
        self.send_header("Cache-Control", "no-store")
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, format: str, *args: Any) -> None:
        """Requests are not news."""
