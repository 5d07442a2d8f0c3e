"""Bench time for the mattress's frequency response: a multisine beside a stepped sine.

Both run on one simulated unit, with the same peak field. Each tone of the stepped sine gets the
shortest dwell at which its gain is as sure as the multisine's and agrees with it, with or without a
fit of the settling. The tries that found that dwell are not counted.
"""

import tempfile
from pathlib import Path

from rows import Row

from vitalbench.analysis.response import frequency_response
from vitalbench.engine.declaration import Declaration
from vitalbench.engine.engine import Engine
from vitalbench.errors import VitalbenchError
from vitalbench.fixtures.devices.mattress import MattressSensor
from vitalbench.reading import Reading, expanded_uncertainty
from vitalbench.records.writer import Heading
from vitalbench.suite import find_suite

RINGING_S = 0.2  # Nine time constants of the fast branch.
SHORTEST_DWELL_S = 0.5
GROWTH = 1.15


def _as_good(gain: Reading, wanted: Reading) -> bool:
    as_sure = expanded_uncertainty(gain) <= expanded_uncertainty(wanted)
    return as_sure and abs(gain.x - wanted.x) <= 1.5 * expanded_uncertainty(gain - wanted)


def _step_s(sensor: MattressSensor, frequency_hz: float, wanted: Reading) -> float:
    clock, dwell_s = sensor.bench.clock, max(1 / frequency_hz, SHORTEST_DWELL_S)
    while dwell_s < 600:
        began_s = clock.now()
        sensor.coil.sine(frequency_hz, sensor.number("field", "G"))
        clock.sleep(RINGING_S)
        drive, output = sensor.acquire(["coil_drive", "output"], dwell_s)
        took_s = clock.now() - began_s
        sensor.coil.off()
        sensor.rest()
        for transient in (False, True):
            try:
                found = frequency_response(drive, output, [frequency_hz], transient=transient)
            except VitalbenchError:  # The tone does not yet stand out.
                continue
            if _as_good(found.gains[0], wanted):
                return took_s
        dwell_s *= GROWTH
    raise RuntimeError(f"No dwell at {frequency_hz:g} Hz matches the multisine.")


def bench_seconds(seed: int) -> tuple[float, float, int]:
    """Of the multisine and of the stepped sine, and the number of tones."""
    with tempfile.TemporaryDirectory() as out, Engine(find_suite("mattress"), seed=seed) as engine:
        run = engine.start_run(Heading(f"BENCHMARK-{seed}", partial=True), Path(out))
        run.begin_test(Declaration("response", setup="medium"))
        run.prepare("medium")
        sensor = MattressSensor(run.bench)
        began_s = run.bench.clock.now()
        response = sensor.response()
        together_s = run.bench.clock.now() - began_s
        sensor.rest()
        tones = zip(response.frequencies_hz.tolist(), response.gains, strict=True)
        steps_s = [_step_s(sensor, frequency_hz, gain) for frequency_hz, gain in tones]
        run.make_safe()
        run.end_test()
        run.finish(False)
    return together_s, sum(steps_s), len(steps_s)


def rows() -> list[Row]:
    # Stated uncertainties scatter from run to run, and the dwells with them: take the median.
    runs = sorted((bench_seconds(seed) for seed in (1, 2, 3)), key=lambda each: each[1])
    together_s, stepped_s, tones = runs[1]
    return [
        Row(
            f"Bench time for the mattress's frequency response, {tones} tones",
            f"{together_s:.0f} s",
            f"A stepped sine at the same points and uncertainty: {stepped_s:.0f} s",
            f"{stepped_s / together_s:.1f} times shorter",
            "3 times shorter",
            stepped_s >= 3 * together_s,
        )
    ]
