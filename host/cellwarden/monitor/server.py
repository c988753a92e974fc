"""The dashboard's web server. It listens on loopback, and answers only pages that it served itself."""

import json
import socketserver
import sys
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from pathlib import Path
from typing import Any

from cellwarden.errors import InputError
from cellwarden.monitor.feed import Feed

_STATIC = Path(__file__).with_name("static")
_FILES = {
    "/": (_STATIC / "index.html", "text/html"),
    "/style.css": (Path(__file__).parents[1] / "report" / "style.css", "text/css"),
    "/dashboard.css": (_STATIC / "dashboard.css", "text/css"),
    "/dashboard.js": (_STATIC / "dashboard.js", "text/javascript"),
    "/history.js": (_STATIC / "history.js", "text/javascript"),
}
_LOOPBACK_NAMES = ("127.0.0.1", "localhost")


class Dashboard(socketserver.ThreadingTCPServer):
    """Serves `feed` on `port`, or on a free port if that is 0."""

    daemon_threads = True
    request_queue_size = 32
    # On Windows this option would let a second monitor take a port that is in use.
    allow_reuse_address = sys.platform != "win32"

    def __init__(self, feed: Feed, port: int = 0) -> None:
        self.feed = feed
        try:
            super().__init__(("127.0.0.1", port), _Handler)
        except OSError as error:
            raise InputError(
                f"cannot listen on port {port}: {error.strerror}; try another --http-port"
            ) from error

    @property
    def url(self) -> str:
        return f"http://127.0.0.1:{self.server_address[1]}/"

    def handle_error(self, request: Any, client_address: Any) -> None:
        if not isinstance(sys.exception(), ConnectionError):  # a tab closed in mid-answer is no error
            super().handle_error(request, client_address)


class _Handler(BaseHTTPRequestHandler):
    server: Dashboard
    timeout = 30

    def do_GET(self) -> None:
        path = self.path.partition("?")[0]
        if not self._from_own_page():
            self.send_error(HTTPStatus.FORBIDDEN)
        elif path == "/state":
            self._send_state()
        elif path in _FILES:
            file, kind = _FILES[path]
            self._send(file.read_bytes(), kind)
        else:
            self.send_error(HTTPStatus.NOT_FOUND)

    def do_POST(self) -> None:
        recorder = self.server.feed.recorder
        action = {"/recording/start": recorder.start, "/recording/stop": recorder.stop}.get(self.path)
        if not self._from_own_page() or "Origin" not in self.headers:
            self.send_error(HTTPStatus.FORBIDDEN)
        elif action is None:
            self.send_error(HTTPStatus.NOT_FOUND)
        else:
            action()
            self._send_state()

    def log_message(self, format: str, *args: Any) -> None:
        """Four requests a second would bury the command's own lines."""

    def _from_own_page(self) -> bool:
        """Another site can aim its own name at 127.0.0.1, or post here from the user's browser."""
        host = self.headers.get("Host", "")
        own_origin = f"http://{host}"
        return (
            host.partition(":")[0] in _LOOPBACK_NAMES and self.headers.get("Origin", own_origin) == own_origin
        )

    def _send_state(self) -> None:
        self._send(json.dumps(self.server.feed.state()).encode(), "application/json")

    def _send(self, body: bytes, kind: str) -> None:
        self.send_response(HTTPStatus.OK)
        self.send_header("Content-Type", f"{kind}; charset=utf-8")
        self.send_header("Content-Length", str(len(body)))
        self.send_header("Cache-Control", "no-store")
        self.send_header("X-Content-Type-Options", "nosniff")
        self.send_header(
            "Content-Security-Policy", "default-src 'self'; img-src data:; frame-ancestors 'none'"
        )
        self.end_headers()
        self.wfile.write(body)
