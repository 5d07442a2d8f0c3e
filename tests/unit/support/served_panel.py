"""`vitalbench panel` in a process of its own, a client for it, and the browser that shows it."""

import http.client
import json
import os
import shutil
import subprocess
import sys
import time
from contextlib import closing, contextmanager
from urllib.parse import parse_qs, urlencode, urlsplit

PATIENCE_S = 120
"""For anything that must happen. It is long because a busy computer must not fail a test."""

_QUIET = [
    "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
    "--disable-component-update", "--disable-sync",
]  # fmt: skip


def find_chromium():
    return os.environ.get("VITALBENCH_CHROMIUM") or shutil.which("chromium")


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=find_chromium(), args=_QUIET)


def until(condition):
    deadline = time.monotonic() + PATIENCE_S
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return found


class ServedPanel:
    def __init__(self, *words):
        command = [sys.executable, "-m", "vitalbench", "panel", "--json", *map(str, words)]
        self.process = subprocess.Popen(command, stdout=subprocess.PIPE)
        self.url = json.loads(self.process.stdout.readline())["url"]
        parts = urlsplit(self.url)
        self.host, self.token = parts.netloc, parse_qs(parts.query)["token"][0]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.terminate()
        self.process.wait(PATIENCE_S)
        self.process.stdout.close()

    @contextmanager
    def _response(self, path, body, headers, query):
        query = {key: v for key, v in {"token": self.token, **query}.items() if v is not None}
        with closing(http.client.HTTPConnection(self.host, timeout=PATIENCE_S)) as link:
            method, data = ("GET", None) if body is None else ("POST", json.dumps(body))
            link.request(method, f"/{path}?{urlencode(query)}", data, headers or {})
            yield link.getresponse()

    def request(self, path, body=None, headers=None, **query):
        """The status and the content. With a `body` it is a POST."""
        with self._response(path, body, headers, query) as response:
            return response.status, response.read()

    def post(self, path, **body):
        status, text = self.request(path, body)
        assert status == 204, text

    def wait_for(self, condition):
        """All that the panel shows, as soon as it meets the condition."""
        shown, deadline = {}, time.monotonic() + PATIENCE_S
        with self._response("events", None, None, {}) as lines:
            for line in filter(bytes.strip, lines):
                shown |= json.loads(line.removeprefix(b"data: "))
                if condition(shown):
                    return shown
                assert time.monotonic() < deadline, shown
        raise AssertionError(f"the server ended at {shown}")

    def prompt(self):
        shown = self.wait_for(lambda shown: shown["prompt"] or shown["phase"] in ("start", "ended"))
        assert shown["prompt"], (shown["notice"], shown["ending"])
        return shown["prompt"]

    def start(self, lot, suite="divider", **more):
        self.post("start", suite=suite, plan="standard", lot=lot, operator="Ada", **more)

    def answer(self, text="", **more):
        self.post("answer", prompt=self.prompt()["id"], text=text, **more)

    def confirm_all(self):
        """Confirm each step, up to the next scan or the end of the lot."""
        while True:
            shown = self.wait_for(lambda shown: shown["prompt"] or shown["phase"] == "ended")
            if not shown["prompt"] or shown["prompt"]["kind"] == "scan":
                return shown
            self.post("answer", prompt=shown["prompt"]["id"])

    def test_unit(self, serial):
        self.answer(serial)
        return self.confirm_all()

    def reset(self):
        self.post("stop")
        self.wait_for(lambda shown: shown["phase"] in ("start", "ended"))
        self.post("leave")
