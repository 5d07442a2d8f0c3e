"""The SCPI link beside stock pyvisa-py, both on a raw socket to the same server on this machine."""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyvisa
from rows import Row, fastest, print_rows

from vitalbench.instruments import Connection
from vitalbench.instruments.links.scpi import ScpiLink
from vitalbench.sim.clock import VirtualClock
from vitalbench.sim.emulators.keysight_33500b import Keysight33500BEmulator
from vitalbench.sim.world import World

SIZE = 10_000_000
PAIRS = 5


def payloads() -> dict[str, bytes]:
    """A trace with no byte that equals the terminator, one with some, and one with no other."""
    random = np.random.default_rng(0)
    return {
        "CLEAN": random.integers(11, 256, SIZE, np.uint8).tobytes(),
        "NOISE": random.bytes(SIZE),
        "FEEDS": b"\n" * SIZE,
    }


class Server(Keysight33500BEmulator):
    """The emulated generator, with blocks that are ready to send."""

    def __init__(self) -> None:
        super().__init__("box", World(VirtualClock(), 0))
        self._blocks = {
            f"{name}?".encode(): b"#8%08d%b\n" % (SIZE, data) for name, data in payloads().items()
        }

    def respond(self, request: bytes) -> bytes:
        return self._blocks.get(request) or super().respond(request)


@contextmanager
def clients() -> Iterator[tuple[ScpiLink, Any]]:
    """The server has a process of its own, as an instrument has a processor."""
    command = [sys.executable, __file__, "serve"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as server:
        assert server.stdout
        resource = server.stdout.readline().decode().strip()
        link = ScpiLink(Connection("box", resource))
        link.open()
        ends = {"read_termination": "\n", "write_termination": "\n"}
        with pyvisa.ResourceManager("@py").open_resource(resource, timeout=60_000, **ends) as peer:
            yield link, peer
        link.close()


def write_then_query(link: ScpiLink, peer: Any) -> Row:
    """Ours also reads the error queue after the write."""

    def ours() -> None:
        for hz in range(1, PAIRS + 1):
            link.send(f":FREQ {hz}")
            assert link.number(":FREQ?") == hz

    def stock() -> None:
        for hz in range(1, PAIRS + 1):
            peer.write(f":FREQ {hz}")
            assert float(peer.query(":FREQ?")) == hz

    ours_s, peer_s = fastest(ours, 100) / PAIRS, fastest(stock) / PAIRS
    return Row(
        "A write, then a query",
        f"{ours_s * 1e3:.2f} ms, with the error check",
        f"pyvisa-py: {peer_s * 1e3:.1f} ms",
        f"{peer_s / ours_s:.0f} times faster",
        "50 times faster",
        peer_s / ours_s >= 50,
    )


def waveform_block(link: ScpiLink, peer: Any) -> Row:
    """Our slowest payload against the peer on random bytes. It slows at each line feed.

    On nothing but line feeds the peer would take a minute, so that is left out.
    """

    def stock(name: str) -> Any:
        return peer.query_binary_values(f"{name}?", datatype="B", container=np.array)

    def ours(name: str) -> Any:
        return np.frombuffer(link.block(f"{name}?", SIZE), np.uint8)

    sent = payloads()
    assert stock("NOISE").tobytes() == sent["NOISE"]
    assert all(ours(name).tobytes() == data for name, data in sent.items())
    ours_s = max(fastest(lambda name=name: ours(name), 10) for name in sent)
    peer_s, clean_s = fastest(lambda: stock("NOISE")), fastest(lambda: stock("CLEAN"))
    return Row(
        "A 10 MB waveform block",
        f"{SIZE / ours_s / 1e6:.0f} MB/s on the worst bytes",
        f"`query_binary_values`: {SIZE / peer_s / 1e6:.0f} MB/s on random bytes, "
        f"{SIZE / clean_s / 1e6:.0f} MB/s with no line feed",
        f"{peer_s / ours_s:.1f} times faster ({clean_s / ours_s:.1f} with no line feed)",
        "5 times faster, whatever the bytes",
        min(peer_s, clean_s) / ours_s >= 5,
    )


def rows() -> list[Row]:
    with clients() as (link, peer):
        return [write_then_query(link, peer), waveform_block(link, peer)]


if __name__ == "__main__":
    if sys.argv[1:] == ["serve"]:
        print(Server().start(), flush=True)
        sys.stdin.read()  # until the benchmark closes it
    else:
        print_rows(rows())
