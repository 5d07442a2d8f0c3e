"""The Fe2O3 pulsatile rig: what flows past the sensor, given what pumps and valve have done.

It reads the signals and constants that `vitalbench.fixtures.phantoms.flow_rig` and `elastic_tube`
list. A family's rig holds a `FlowLoop` or an `ElasticLoop`, and makes a field of its `disturbance`.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from vitalbench.conditions import Conditions
from vitalbench.sim.rig import Rig
from vitalbench.sim.sources import Ramp, Timeline
from vitalbench.waveform import Array

__all__ = [
    "ELASTIC_FAULTS",
    "FLOW_FAULTS",
    "REFERENCE_FLOW_ML_MIN",
    "VALVE_OPEN_V",
    "ElasticLoop",
    "FlowLoop",
    "falloff",
    "response_to",
    "stated_stroke_s",
    "stroke_response",
]  # fmt: skip


# Phua, Novel method of blood pulse and flow measurement using the disturbance created by blood
# flowing through a localized magnetic field, table 3.
CONCENTRATIONS_G_DL = np.array([0.41, 0.83, 1.33, 3.61, 8.0, 12.0, 16.0])
RESPONSES_MV = np.array([9.0, 12.0, 18.0, 32.0, 43.0, 51.0, 58.0])

# The rest describes a plausible rig, and is not published.
REFERENCE_FLOW_ML_MIN = 6.0
REFERENCE_STANDOFF_MM = 2.5
VALVE_OPEN_V = 5.0
STROKE_S = 0.08
_LEAST_JITTER_S = 0.2e-3
_JITTER_S = 1e-3
_RIPPLE = 0.02
_RIPPLE_HZ = 0.37
_BUBBLE_S = 0.01
_MONITOR_NOISE_V = 0.1e-3
_GRID_S = 0.5e-3
_DEAD_VOLUME_ML = 0.4
_DISPERSION_ML = 0.2
_SPIN_UP_S = 0.2
_MAGNET_DEPTH_MM = 7.5
_SETTLING_PER_S = 0.01
_SCOURING_PER_S = 0.5
_HORIZON_S = 1200.0  # What was pumped earlier has long been flushed out.
_TAP_V = 2.0
_DAMPING_MM = 2000.0

FLOW_FAULTS = {
    "settled_stock": "The stock was not stirred, so what is drawn from it is 25 % weak.",
    "air_bubble": "A bubble in the line makes each pulse lag by a time constant of 10 ms.",
    "slow_valve": "The valve sticks, and takes 200 ms for its stroke.",
}
ELASTIC_FAULTS = {
    "strong_reflection": "A kink 250 mm beyond the probe reflects 0.3 of each pulse.",
    "lagging_tap": "Air in the far tap's line delays it by 2 ms.",
}


def response_to(concentration_g_dl: Array | float) -> Array:
    """The pulse's height as a share of that at 16 g/dl: the published table, joined in log-log."""
    x, y = np.log(CONCENTRATIONS_G_DL), np.log(RESPONSES_MV / RESPONSES_MV[-1])
    slope = (y[-1] - y[0]) / (x[-1] - x[0])
    at = np.log(np.maximum(concentration_g_dl, 1e-30))
    return np.asarray(np.exp(np.interp(at, x, y) + slope * (at - np.clip(at, x[0], x[-1]))))


def falloff(standoff_mm: Array | float) -> Array:
    """A dipole's field at the tube, as a share of that at the reference stand-off."""
    gap_mm = np.maximum(standoff_mm, 0.0)  # The probe cannot pass through the tube.
    reach = (REFERENCE_STANDOFF_MM + _MAGNET_DEPTH_MM) / (gap_mm + _MAGNET_DEPTH_MM)
    return np.asarray(reach * reach * reach)


def stated_stroke_s(conditions: Conditions) -> float:
    """The rise of the pulse for which a spec defines its characteristics."""
    return conditions.number("valve_stroke", "s") if "valve_stroke" in conditions else STROKE_S


def stroke_response(frequency_hz: Array, stroke_s: float = STROKE_S) -> Array:
    """What the valve's travel time leaves of each frequency: a raised cosine's transform."""
    x = frequency_hz * stroke_s
    return np.asarray(np.sinc(x) + (np.sinc(x - 1) + np.sinc(x + 1)) / 2)


@dataclass(frozen=True, eq=False)
class _History:
    """Millilitres pushed into the tube by each of the times at which something changed."""

    times_s: Array
    total_ml: Array
    stock_ml: Array

    def flow_ml_min(self, t: Array) -> Array:
        now, before = (np.interp(at, self.times_s, self.total_ml) for at in (t, t - _SPIN_UP_S))
        return np.asarray(60 * (now - before) / _SPIN_UP_S)

    def stock_share(self, t: Array) -> Array:
        """Plug flow from the tee, smeared a little. The tube starts full of water."""
        arrived = np.interp(t, self.times_s, self.total_ml) - _DEAD_VOLUME_ML
        ahead, behind = (
            np.interp(arrived + side * _DISPERSION_ML / 2, self.total_ml, self.stock_ml)
            for side in (1, -1)
        )
        return np.asarray((ahead - behind) / _DISPERSION_ML)


class FlowLoop:
    """Two pumps, a mixer, a valve and a tube. Times must rise, and must have passed.

    `delay_s` runs from an edge of the valve's drive to the middle of its answer at the sensor.
    """

    def __init__(self, rig: Rig[Any], delay_s: float = 0.1) -> None:
        lab = rig.lab
        self._rig, self._delay_s = rig, delay_s + lab.per_run("pulse delay", 1e-3)
        # Some oxide always lies on the bottom of the reservoir.
        suspended = 0.75 if rig.has_fault("settled_stock") else 1 - lab.size(0.03)
        self._stock_g_dl = suspended * rig.constant("stock_concentration")
        stroke_s = 0.2 if rig.has_fault("slow_valve") else stated_stroke_s(rig.conditions)
        self._stroke_s = stroke_s * (1 + lab.fixed("valve stroke", 0.02))
        self._jitter_s = max(lab.size(_JITTER_S), _LEAST_JITTER_S)
        self._openings = np.full(1, np.inf), np.zeros(1)
        self._known: tuple[list[int], _History] | None = None
        random = rig.world.random("valve jitter")
        self._jitter = list(zip(random.uniform(0.2, 3, 4), random.uniform(0, 7, 4), strict=True))

    def drive(self, t: Array) -> Array:
        """The volts on the valve, for a loop-back to the DAQ."""
        return self._rig.output("valve")(t)

    def concentration(self, t: Array) -> Array:
        """In g/dl, at the sensor."""
        return self._stock_g_dl * self._history().stock_share(t)

    def flow(self, t: Array) -> Array:
        """What the pumps send to the valve, in ml/min."""
        return self._history().flow_ml_min(t)

    def has_flowed(self, start_s: float, end_s: float) -> bool:
        """Whether the pumps moved any liquid between two times, in seconds."""
        history = self._history()
        before, after = np.interp([start_s, end_s], history.times_s, history.total_ml)
        return bool(after > before)

    def pressure(self, t: Array) -> Array:
        """At the sensor: 1 with the valve open at the reference flow, and in proportion to both."""
        sent = t - self._delay_s
        flow = self.flow(sent) / REFERENCE_FLOW_ML_MIN
        if not flow.any():
            return flow
        ripple = self._rig.lab.size(_RIPPLE) * np.sin(2 * np.pi * _RIPPLE_HZ * t)
        return np.asarray(flow * (1 + ripple) * self._opening(sent))

    def gauge(self, signal: str, volts: Array, t: Array, hum_v: float) -> Array:
        """What reaches the DAQ from one of the rig's own sensors that puts out `volts`."""
        noise = self._rig.noise(signal, _MONITOR_NOISE_V, len(t))
        return volts + noise + self._rig.lab.hum(signal, hum_v)(t)

    def disturbance(self, t: Array) -> Array:
        """The field that the pulse adds: 1 at 16 g/dl and the reference flow and stand-off."""
        return self.pressure(t) * self.coupling(t)

    def sediment(self, t: Array) -> Array:
        """The field that settled oxide adds, in the unit of `disturbance`.

        The magnet gathers oxide, and holds it against all but a fast flow.
        """
        history, standoff = self._history(), self._rig.output("standoff")
        edges = np.unique([*history.times_s, *_turning_points(standoff, history.times_s[0]), t[-1]])
        edges = edges[edges <= t[-1]]
        middles = (edges[1:] + edges[:-1]) / 2
        hold = np.minimum(falloff(standoff(middles)), 1.0)
        flow = history.flow_ml_min(middles) / REFERENCE_FLOW_ML_MIN
        gains = _SETTLING_PER_S * hold * self._stock_g_dl / 16 * history.stock_share(middles)
        # Without flow, no more can settle than the tube above the magnet holds.
        losses = _SETTLING_PER_S / 5 + _SCOURING_PER_S * flow**2 * (1 - 0.95 * hold)
        settled, amount = np.zeros(len(t)), 0.0
        cuts = np.searchsorted(t, edges, side="right")
        for index, (gain, loss) in enumerate(zip(gains, losses, strict=True)):
            part, level = slice(cuts[index], cuts[index + 1]), gain / loss
            settled[part] = level + (amount - level) * np.exp(-loss * (t[part] - edges[index]))
            amount = level + (amount - level) * math.exp(-loss * (edges[index + 1] - edges[index]))
        return settled * falloff(standoff(t))

    def coupling(self, t: Array) -> Array:
        """The `disturbance` for each unit of `pressure`."""
        return response_to(self.concentration(t)) * falloff(self._rig.output("standoff")(t))

    def _opening(self, t: Array) -> Array:
        coarse = np.arange(math.floor(t[0] * 100), math.ceil(t[-1] * 100) + 1) / 100
        late = sum(np.sin(2 * np.pi * hz * coarse + phase) for hz, phase in self._jitter)
        late_s = late * self._jitter_s / math.sqrt(len(self._jitter) / 2)
        at = t - np.interp(t, coarse, late_s)
        if not self._openings[0][0] <= at[0] <= at[-1] <= self._openings[0][-1]:
            # The other channels of a scan ask for nearly the same times.
            known_s = self._rig.world.clock.now() - self._stroke_s
            self._openings = self._travel(at[0] - 0.5, max(at[-1], min(at[-1] + 0.2, known_s)))
        return np.asarray(np.interp(at, *self._openings))

    def _travel(self, from_s: float, to_s: float) -> tuple[Array, Array]:
        """Times and openings, on a grid that is fixed so that every caller meets the same curve."""
        from scipy.signal import lfilter, oaconvolve

        half = max(round(self._stroke_s / _GRID_S / 2), 1)
        first, last = math.floor(from_s / _GRID_S), math.ceil(to_s / _GRID_S)
        grid: Array = np.arange(first - half, last + half + 1, dtype=np.float64) * _GRID_S
        kernel = np.hanning(2 * half + 1)
        asked = np.clip(self.drive(grid) / VALVE_OPEN_V, 0.0, 1.0)
        opening = oaconvolve(asked, kernel / kernel.sum(), "valid")
        if self._rig.has_fault("air_bubble"):
            kept = _BUBBLE_S / (_BUBBLE_S + _GRID_S)
            opening = lfilter([1 - kept], [1, -kept], opening)
        return grid[half:-half], np.asarray(opening)

    def _history(self) -> _History:
        pumps = [self._rig.output(name) for name in ("stock_pump", "water_pump")]
        counts = [len(pump.changes) for pump in pumps]
        if self._known is None or self._known[0] != counts:
            from_s = max(*(pump.changes[-1][0] for pump in pumps), _HORIZON_S) - _HORIZON_S
            times = np.unique([at for pump in pumps for at in _turning_points(pump, from_s)])
            # A syringe refills from its reservoir through a check valve, and not from the tube.
            stock, water = (
                np.cumsum(np.maximum(np.diff(ml, prepend=ml[0]), 0.0))
                for ml in (pump(times) for pump in pumps)
            )
            self._known = counts, _History(times, stock + water, stock)
        return self._known[1]


class ElasticLoop(FlowLoop):
    """The same with an elastic tube, which stiffens under back pressure (Hughes's law).

    Positions are in millimetres downstream of the point midway between the two taps.
    """

    def __init__(self, rig: Rig[Any]) -> None:
        super().__init__(rig)
        self._slack_m_per_s = rig.constant("tube_velocity")
        self._stiffening_per_v = rig.constant("tube_stiffening")
        self._tap_spacing_mm = rig.constant("tap_spacing")
        kinked = rig.has_fault("strong_reflection")
        self._reflection, self._reflector_mm = (
            (0.3, 250.0) if kinked else (rig.lab.size(0.2), 300.0)
        )

    def velocity(self, time_s: float) -> float:
        """The pulse wave velocity in m/s."""
        volts = self._rig.output("back_pressure").value(time_s)
        return self._slack_m_per_s * math.exp(min(self._stiffening_per_v * volts, 5.0))

    def pressure_at(self, t: Array, position_mm: float) -> Array:
        """The pulse and its echo. The velocity at the last of the times counts for all of them."""
        mm_per_s = 1000 * max(self.velocity(t[-1]), 0.5)

        def wave(path_mm: float, late_s: float = 0.0) -> Array:
            return self.pressure(t - path_mm / mm_per_s - late_s) * math.exp(-path_mm / _DAMPING_MM)

        total, back_mm = wave(position_mm), 2 * self._reflector_mm - position_mm
        if self._reflection:  # A real junction is not a point: a part of the echo trails.
            total += self._reflection * (0.8 * wave(back_mm) + 0.2 * wave(back_mm, 0.02))
        return total

    def disturbance_at(self, t: Array, position_mm: float) -> Array:
        """The pressure at a place along the tube, times its coupling to a magnetic sensor."""
        return self.pressure_at(t, position_mm) * self.coupling(t)

    def tap(self, signal: str, t: Array, joined: bool = False) -> Array:
        """The volts of `near_tap` or `far_tap`. If `joined`, both are open to the near port."""
        lab, far = self._rig.lab, signal == "far_tap"
        position_mm = (0.5 if far and not joined else -0.5) * self._tap_spacing_mm
        late_s = lab.per_run(f"{signal} delay", 0.3e-3)
        late_s += 2e-3 * (far and self._rig.has_fault("lagging_tap"))
        volts = _TAP_V * (1 + lab.fixed(f"{signal} gain", 0.01))
        return self.gauge(signal, volts * self.pressure_at(t - late_s, position_mm), t, 0.3e-3)


def _turning_points(timeline: Timeline, from_s: float) -> list[float]:
    """`from_s`, and each later time at which a pump or a stage starts or stops."""
    times = [from_s]
    for time_s, source in reversed(timeline.changes):
        times += [time_s, source.end_s] if isinstance(source, Ramp) else [time_s]
        if time_s < from_s:
            break
    return [time_s for time_s in times if time_s >= from_s]
