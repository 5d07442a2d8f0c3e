"""The simulated unit, so that the job can be tried without hardware."""

from dataclasses import dataclass

from vitalbench.sim import Rig


@dataclass(frozen=True)
class FrontEnd:
    gain_factor: float
    offset_v: float


class FrontEndRig(Rig):
    setting = 1

    @staticmethod
    def make_unit(random):
        return FrontEnd(random.normal(1.0, 0.003), random.normal(0.0, 0.002))

    def truth(self):
        return {"gain": (8 * self.unit.gain_factor, ""), "offset": (self.unit.offset_v, "V")}

    def console_reply(self, signal, command):
        match command.split():
            case ["version"]:
                return "front end v1.4.0"
            case ["gain", setting]:
                self.setting = int(setting)
                return "ok"
        return None

    def sense(self, signal, t):
        gain = self.setting * self.unit.gain_factor * (self.setup == "driven")
        return gain * self.output("input")(t) + self.unit.offset_v + self.noise("out", 1e-4, len(t))
