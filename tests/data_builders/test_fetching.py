"""A server on loopback that answers by a script."""

import threading
import time
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import pytest

from data_builders import fetching
from jaxeeg import JaxeegError


@pytest.fixture
def fetch(monkeypatch):
    """Returns the content and the waits, for answers that are each a status and its headers."""
    answers, waits = [], []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            status, headers = answers.pop(0)
            self.send_response(status)
            for name, value in headers.items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(b"content")

    def go(*script):
        answers.extend(script)
        return fetching.fetch(f"http://127.0.0.1:{server.server_port}/file"), waits

    monkeypatch.setattr(fetching, "time", SimpleNamespace(sleep=waits.append))
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield go
        server.shutdown()


def test_a_busy_server_is_given_the_time_that_it_asks_for(fetch):
    date = formatdate(time.time() + 500, usegmt=True)
    busy = [(429, {"Retry-After": "7"}), (503, {}), (503, {"Retry-After": "soon"})]
    content, waits = fetch(*busy, (429, {"Retry-After": date}), (200, {}))
    assert content == b"content"
    assert waits[:3] == [7, 2, 4]
    assert 400 < waits[3] <= 500


@pytest.mark.parametrize(
    ("answers", "message"),
    [
        ([(503, {})] * 6, r"still busy \(503\) after 6 tries"),
        ([(429, {"Retry-After": "3600"})], "asks to wait 60 minutes"),
        ([(404, {})], r"no longer has .* \(404\)"),
        ([(403, {})], r"refused .* \(403\)"),
        ([(200, {"Content-Length": "999"})], "The connection failed"),
    ],
)
def test_each_failure_has_its_own_remedy(fetch, answers, message):
    with pytest.raises(JaxeegError, match=message):
        fetch(*answers)
