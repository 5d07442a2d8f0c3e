"""The server's end of the pipes to the process that runs the bench."""

import asyncio
import json
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

Message = dict[str, Any]


class BenchProcess:
    """Starts the process when it is first needed, and again after it has died.

    `shown` gets each of its messages, and `died` its exit code, both in the event loop.
    """

    def __init__(self, shown: Callable[[Message], None], died: Callable[[int], None]) -> None:
        self._shown, self._died = shown, died
        self._process: subprocess.Popen[bytes] | None = None

    def send(self, order: Message) -> None:
        """Give it an order."""
        if self._process is None:
            # -P keeps a project's own files from standing in for libraries.
            command = [sys.executable, "-P", "-m", "vitalbench.panel.worker"]
            self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
            about = self._process, asyncio.get_running_loop()
            threading.Thread(target=self._listen, args=about, daemon=True).start()
        assert self._process.stdin
        with suppress(OSError):  # its death is reported by the listener
            self._process.stdin.write(json.dumps(order, default=str).encode() + b"\n")
            self._process.stdin.flush()

    def stop(self) -> None:
        """Have it stop its job, if it is running at all."""
        if self._process:
            self.send({"do": "stop"})

    def _listen(self, process: "subprocess.Popen[bytes]", loop: asyncio.AbstractEventLoop) -> None:
        assert process.stdout
        with process.stdout as lines:
            for line in lines:
                # Neither a line that its death cut off, nor a closed loop, may end the reading.
                with suppress(ValueError, RuntimeError):
                    loop.call_soon_threadsafe(self._shown, json.loads(line))
        with suppress(RuntimeError):
            loop.call_soon_threadsafe(self._bury, process.wait())

    def _bury(self, code: int) -> None:
        self.close()
        self._died(code)

    def close(self) -> None:
        """Wait until it has made the bench safe and ended, as it does when its input closes."""
        process, self._process = self._process, None
        if process and process.stdin:
            with suppress(OSError):
                process.stdin.close()
            process.wait()
