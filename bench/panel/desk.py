"""The bench process's end of its pipes to the server, which carry one JSON object a line."""

import json
import os
import queue
import secrets
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeAlias

from vitalbench.instruments.stopping import interruptible, stop_from_another_thread

Message: TypeAlias = dict[str, Any]

GRACE_S = 15.0
"""A job that has not ended this long after a stop is left to its watchdog."""


class Desk:
    """Shows things on the page, and takes the operator's orders. It stands in for the terminal."""

    def __init__(self) -> None:
        # Copies, so that a suite that prints or reads cannot disturb the messages.
        self._orders, self._page = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(2, 1)
        self._jobs: queue.Queue[Message | None] = queue.Queue()
        self._answers: queue.Queue[Message] = queue.Queue()
        self._writing, self._idle = threading.Lock(), threading.Event()
        self._stop_wanted = self._deserted = False
        self._about: Message = {}
        self._idle.set()
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self) -> None:
        for line in self._orders:
            order = json.loads(line)
            if order["do"] == "stop":
                self._stop()
            elif "prompt" in order:
                self._answers.put(order)
            else:
                self._stop_wanted = False
                self._jobs.put(order)
        self._deserted = True  # the server has gone, so nobody can press Stop any more
        self._jobs.put(None)
        self._stop()

    def _stop(self) -> None:
        self._stop_wanted = True
        if not self._idle.is_set():
            stop_from_another_thread(self._idle, GRACE_S)

    def jobs(self) -> Iterator[Message]:
        """Each order that is not an answer, until the server goes away."""
        while (job := self._jobs.get()) and not self._deserted:
            yield job

    @contextmanager
    def stoppable(self) -> Iterator[None]:
        """In here Stop raises `KeyboardInterrupt`, also if it was pressed before the job began."""
        try:
            with interruptible():
                self._idle.clear()
                if self._stop_wanted:
                    raise KeyboardInterrupt
                yield
        finally:
            self._idle.set()

    def show(self, **parts: Any) -> None:
        """Replace these parts of what the page shows."""
        line = json.dumps(parts, default=str).encode() + b"\n"
        with self._writing, suppress(OSError):
            self._page.write(line)
            self._page.flush()

    def prompt(self, about: Message, meanwhile: Callable[[], None] = lambda: None) -> Message:
        """Show a prompt, and wait for the order that names it."""
        id = secrets.token_hex(8)
        self.show(prompt={"id": id, **about})
        meanwhile()
        while True:
            with suppress(queue.Empty):  # in slices, because Windows cannot interrupt a wait
                if (order := self._answers.get(timeout=0.1))["prompt"] == id:
                    return order

    @contextmanager
    def asking(self, **about: Any) -> Iterator[None]:
        """Say more about the questions that are asked in here, such as their `kind`."""
        self._about = about
        try:
            yield
        finally:
            self._about = {}

    def ask(self, question: str) -> str:
        """The operator's answer, as text."""
        return str(self.prompt({"kind": "text", "text": question, **self._about})["text"]).strip()

    def ask_number(
        self, question: str, low: float, high: float, default: float | None, unit: str
    ) -> str:
        """The operator's answer, still unchecked."""
        with self.asking(kind="number", low=low, high=high, default=default, unit=unit):
            return self.ask(question)

    def tell(self, text: str) -> None:
        """Show a notice until the next answer."""
        self.show(notice=text.strip().removeprefix(">>> "))
