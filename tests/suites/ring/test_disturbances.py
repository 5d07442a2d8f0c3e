"""How much of a load, a shake or a lamp shows in the ring's signal."""

import pytest

from vitalbench import NoSignalError, Plot, Series
from vitalbench.analysis import decibels, size_of
from vitalbench.fixtures.devices.ring import LEADS, worst_of
from vitalbench.fixtures.phantoms.disturbances import SHAKERS
from vitalbench.fixtures.phantoms.finger import ARTERY, BLADDER, DIRECTIONS_DEG, PRESSES

pytestmark = pytest.mark.setup("on_finger")


@pytest.mark.measures("static_load_rejection")
@pytest.mark.uses(*LEADS, *ARTERY, *BLADDER, *PRESSES)
def test_static_load_rejection(ring, finger, conditions, measure):
    """Press on the outer ring from each direction, with rising loads.

    The result is the free pulse amplitude over the largest change that a load leaves in it. That
    load is repeated at a higher contact pressure, to learn how much the pressure's error matters.
    """

    def pulse(required=True):
        return ring.settled_pulse(required=required) * finger.amplitude_factor()

    def change(free, load, direction):
        force = finger.press(load, direction)
        return (pulse(required=False) / free - 1) * load / force

    finger.wear()
    loads, free, changes = conditions.numbers("static_loads", "N"), pulse(), {}
    for direction in DIRECTIONS_DEG:
        changes[direction] = [change(free, load, direction) for load in loads]
        finger.release()
    sizes = {(n, d): size_of(c) for d in changes for n, c in zip(loads, changes[d], strict=True)}
    hardest = max(sizes, key=lambda load_and_direction: sizes[load_and_direction].x)
    worst = worst_of(list(sizes.values()))
    worst += finger.correction(sizes[hardest], lambda: size_of(change(pulse(), *hardest)))
    series = [Series(f"From {d}°", loads, [100 * c for c in changes[d]]) for d in changes]
    plot = Plot("Load (N)", "Change of the pulse (%)", series)
    measure("static_load_rejection", -decibels(worst), "dB", plot)


@pytest.mark.measures("shake_rejection")
@pytest.mark.uses(*LEADS, *ARTERY, *BLADDER, *SHAKERS)
def test_shake_rejection(ring, finger, shaker, conditions, measure):
    """Shake the finger along each axis, harder each time, with a still spell before each axis.

    The result is the still pulse amplitude over the tone that the hardest shake adds, on the worse
    axis. Once the output saturates, the last clean tone is scaled up instead. The still pulse is
    read again at a higher contact pressure, to learn how much the pressures' errors matter.
    """
    finger.pulse()
    finger.set_contact_pressure(conditions.number("shake_contact_pressure", "mmHg"))
    ring.settle()
    frequency_hz = conditions.number("shake_frequency", "Hz")
    levels, worst, series = sorted(conditions.numbers("shake_accelerations", "m/s^2")), [], []
    for direction in DIRECTIONS_DEG:
        applied, shares = [], []
        for level in levels:
            if level == levels[0] or "pulse_slopes" in conditions:  # as older records were measured
                still = ring.trace("shake_duration").pulse(finger.pulse_hz)
            acceleration = shaker.shake(direction, frequency_hz, level)
            shaken = ring.trace("shake_duration")
            shaker.stop()
            if shaken.saturated:
                break
            applied.append(acceleration)
            shares.append(shaken.tone(frequency_hz, finger.pulse_hz) / still)
        if not shares:
            raise NoSignalError(f"The gentlest shake along {direction}° saturates the ring.")
        worst.append(shares[-1] * levels[-1] / applied[-1])
        series.append(Series(f"Along {direction}°", applied, [-decibels(s) for s in shares]))
    share = worst_of(worst) / finger.amplitude_factor()
    share /= 1 + finger.correction(still, ring.settled_pulse) / still
    plot = Plot("Acceleration (m/s²)", "Pulse over disturbance (dB)", series, limits_on="y")
    measure("shake_rejection", -decibels(share), "dB", plot)


@pytest.mark.measures("ambient_light_rejection")
@pytest.mark.uses(*LEADS, *ARTERY, *BLADDER, "lamp", "lux_meter")
def test_ambient_light_rejection(ring, finger, lamp, conditions, measure):
    """Switch the lamp on and off, and then let it flicker as it would on the mains.

    The result is the pulse amplitude over the larger of the two tones that the lamp adds.
    """
    finger.wear()
    pulse = ring.settled_pulse() * finger.amplitude_factor()
    peak_lx, tones, series = conditions.number("lamp_illuminance", "lx"), [], []
    for light, key in ((lamp.steps, "lamp_step_rate"), (lamp.flicker, "lamp_flicker")):
        frequency_hz = conditions.number(key, "Hz")
        applied = light(frequency_hz, peak_lx)
        lit = ring.trace("lamp_duration")
        tones.append(lit.tone(frequency_hz, finger.pulse_hz) / applied)
        series.append(lit.spectrum(f"Lamp at {frequency_hz:g} Hz"))
    plot = Plot("Frequency in the stream (Hz)", "Infrared (dB)", series)
    measure("ambient_light_rejection", decibels(pulse / worst_of(tones)), "dB", plot)
