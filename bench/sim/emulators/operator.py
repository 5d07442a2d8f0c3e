"""The simulated person, who loads units, arranges setups, and works tools by hand."""

import json
from typing import Any

import numpy as np

from vitalbench.sim.climate import air_c, steer
from vitalbench.sim.emulators.server import SocketEmulator
from vitalbench.sim.sources import Level, Ramp
from vitalbench.sim.wiring import WiredRig

HANDLING_S = 5.0
"""How long a person takes to set a position or to read a meter."""


class OperatorEmulator(SocketEmulator):
    def respond(self, request: bytes) -> bytes:
        try:
            reply = self._carry_out(json.loads(request))
        except Exception as error:  # a user's rig may raise anything
            reply = {"error": repr(error)}
        return json.dumps(reply).encode() + b"\n"

    def _carry_out(self, task: Any) -> dict[str, object]:
        bench = self.world.physics
        assert isinstance(bench, WiredRig)
        match task:
            case {"do": "identify"}:
                return {"name": "Simulated operator", "simulated": True}
            case {"do": "load_unit", "serial": str(serial)}:
                bench.load_unit(serial)
            case {"do": "arrange", "setup": str(setup)}:
                bench.arrange(setup)
            case {"do": "answer", "question": str(question)} if bench.rig:
                return {"answer": bool(bench.rig.answer(question))}
            case {"do": "stop_all"}:
                for terminal in list(self._begun_ml):
                    self._stop(terminal)
                while self._chambers:
                    steer(self.world, self._chambers.pop(), None)
            case {"do": "hold" | "air_temperature"}:
                return {"number": self._chamber(self.terminal(task["channel"]), task)}
            case {"do": "move_to" | "start" | "dispense" | "stop" | "conductivity"}:
                return {"number": self._by_hand(self.terminal(task["channel"]), task)}
            case {"do": "temperature", "channel": str(channel)}:
                return {"number": self._read_thermometer(channel)}
            case _:
                return {"error": "unknown request"}
        return {}

    def start(self) -> str:
        self._begun_ml: dict[str, tuple[float, float]] = {}
        """For each running pump, what it had delivered before, and its true ml per ml read."""
        self._chambers: set[str] = set()
        return super().start()

    def _chamber(self, terminal: str, task: dict[str, Any]) -> float:
        if task["do"] == "hold":
            self._chambers.add(terminal)
            self.clock.sleep(steer(self.world, terminal, task["celsius"]))
        self.clock.sleep(HANDLING_S)
        limit = self.options.get("temperature_limit_c", 1.0)
        return round(air_c(self.world, terminal) + self.error_within("offset", limit), 1)

    def _off_by(self, option: str, default: float) -> float:
        """A person's error, anywhere within the ± limit of the tool."""
        limit = float(self.options.get(option, default))
        return self.world.random(self.name).uniform(-limit, limit)

    def _read_thermometer(self, channel: str) -> float:
        self.clock.sleep(HANDLING_S)
        limit = self.options.get("temperature_limit_c", 1.0)
        now = np.array([self.clock.now()])
        true = float(self.world.sense(self.terminal(channel), now)[0])
        return round(true + self.error_within("temperature", limit), 1)

    def _by_hand(self, terminal: str, task: dict[str, Any]) -> float:
        if task["do"] == "move_to":
            reached = task["position_mm"] + self._off_by("position_limit_mm", 0.5)
            self.world.drive(terminal, Level(reached))
            self.clock.sleep(HANDLING_S)
            return float(task["position_mm"])
        if task["do"] == "conductivity":
            self.clock.sleep(HANDLING_S)
            true = float(self.world.sense(terminal, np.array([self.clock.now()]))[0])
            limit = self.options.get("conductivity_limit_percent", 2.0) / 100
            return max(true, 0.0) * (1 + self.error_within("gain", limit))
        if task["do"] != "stop":
            now, lasts_s = self.clock.now(), 60 * abs(task["ml"]) / task["ml_min"]
            before = self.world.timelines[terminal].value(now)
            scale = 1 + self._off_by("volume_limit_percent", 2.0) / 100
            self._begun_ml[terminal] = before, scale
            self.world.drive(
                terminal, Ramp(now, before, now + lasts_s, before + scale * task["ml"])
            )
            if task["do"] == "start":
                return 0.0
            self.clock.sleep(lasts_s)
        return self._stop(terminal)

    def _stop(self, terminal: str) -> float:
        before, scale = self._begun_ml.pop(terminal)
        delivered = self.world.timelines[terminal].value(self.clock.now())
        self.world.drive(terminal, Level(delivered))
        return abs(delivered - before) / scale
