"""The ring: its mechanics, signal chain and current, after chapters 4, 5 and 7 of Rhee's thesis."""

import math
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
from numpy.typing import ArrayLike

from vitalbench import Array
from vitalbench.sim import Defect, Filter, highpass, lowpass
from vitalbench.sim.rigs.ring import finger

SAMPLES_HZ = 60.0
"""Red and infrared in turn."""
FLASHES_HZ = 1000.0
CODES_PER_VOLT, MIDDLE_CODE, TOP_CODE = 256 / 3.0, 127.5, 255
CONVERTER_NOISE_CODES = 0.2
PHOTO_VOLTS = {"red": 0.11, "infrared": 0.075}
"""Out of the first amplifier, on a finger at 11 mmHg. Fitted: the strongest pulse just fits."""

LED_A = {"red": 2.3e-3, "infrared": 0.5e-3}
RADIO_A = 4.0e-3
AMPLIFIER_SETTLES_S = 8e-6
"""The first amplifier's time constant, which dims a short flash. Chosen here."""
HIGHEST_CELL_V = 6.0

COLOURS = ("red", "infrared")
ANGLES_DEG = (0, 90)
INNER_KG, OUTER_KG = 0.79e-3, 9.99e-3
NEWTONS_PER_MMHG = 133.322 * math.pi / 2 * (finger.RADIUS_MM * 1e-3) * 10e-3
"""For a ring 10 mm wide, whose pressure falls off as a cosine around half of the finger."""
MMHG_PER_MM = {90: (10.5 / 2, 84 / 2), 0: (8.4 / 2, 137 / 2)}
"""At the sensor of an isolating and of a one-piece ring. The thesis's 20° stands in for 0°."""

CPU_A_PER_HZ, CPU_IDLE_A = 1.993e-9, 6.553e-6
CYCLES_PER_BIT = 6
RADIO_BITS = np.array([1, 0, 1, 1, 0, 0, 1, 0, 1, 0])
"""The thesis's average sample: the carrier is on for five bits in ten."""


@dataclass(frozen=True)
class Ring:
    worn_mmhg: float = 10.0
    coupling: float = 0.0
    """Between the inner and the outer ring: 0 as published, 1 for a ring in one piece."""
    pad_gain: float = 1.0
    """The pressure under the sensor, over the contact pressure of the band."""
    brightness: float = 1.0
    gain: float = 1000.0
    highpass_hz: float = 0.3
    lowpass_hz: float = 5.0
    noise_v: float = 2.5e-6
    """The first amplifier's, rms up to `lowpass_hz`."""
    leak_v_per_lx: float = 0.15e-6
    """What gets past the outer ring. Not published: 5,000 lx gives 1 % of the infrared flash."""
    dark_residue: float = 0.02
    """The share of ambient light that subtracting the dark sample leaves."""
    clock_hz: float = 73.61e3
    clock_error: float = 0.0
    flash_cycles: float = 3.0
    red_a: float = LED_A["red"]
    infrared_a: float = LED_A["infrared"]
    radio_a: float = RADIO_A
    analog_a: float = 0.126e-3
    frame_loss: float = 0.0005
    """With the transmitter at its published current."""
    crossed: float = 0.0
    """The share of each colour that is sampled into the other's channel: 1 for swapped LEDs."""
    brownout_v: float = 2.0
    """The cell's voltage below which the processor is held in reset."""

    @cached_property
    def chain(self) -> Filter:
        """From the first amplifier's volts to codes. It inverts, so more blood reads higher."""
        gain = -self.gain * CODES_PER_VOLT
        return highpass(self.highpass_hz) * lowpass(self.lowpass_hz, 2) * gain

    @property
    def noise_density(self) -> float:
        """In V² for each hertz."""
        return self.noise_v**2 / self.lowpass_hz

    @property
    def lost_frames(self) -> float:
        """The share of frames that fade out, which falls as the transmitted power rises."""
        return min(self.frame_loss * (RADIO_A / max(self.radio_a, 1e-9)) ** 2, 1.0)

    def volts_from(self, channel: str) -> dict[str, float]:
        """What each LED puts into a channel, if its light returns as from a finger at 11 mmHg."""
        settled = -math.expm1(-self.flash_cycles / self.clock_hz / AMPLIFIER_SETTLES_S)
        volts = {}
        for colour, amperes in (("red", self.red_a), ("infrared", self.infrared_a)):
            if share := 1 - self.crossed if colour == channel else self.crossed:
                flash = self.brightness * settled * amperes / LED_A[colour]
                volts[colour] = share * flash * PHOTO_VOLTS[colour]
        return volts

    def photo_volts(self, colour: str, arterial: ArrayLike, contact: ArrayLike) -> Array:
        """The first amplifier's output in one channel, on the finger."""
        outside = self.pad_gain * np.asarray(contact)
        parts = (
            volts * finger.returned_light(led, arterial, outside) / _light_as_worn(led)
            for led, volts in self.volts_from(colour).items()
        )
        return np.asarray(sum(parts))

    def mmhg_per_newton(self, angle_deg: int) -> float:
        """How a force on the outer ring raises the contact pressure."""
        isolated, one_piece = MMHG_PER_MM[angle_deg]
        push_mm = 1 / NEWTONS_PER_MMHG / finger.tissue_stiffness(angle_deg)
        return push_mm * (isolated + self.coupling * (one_piece - isolated))

    def mmhg_per_acceleration(self, angle_deg: int) -> float:
        """The same for each m/s², from the inertia of both rings."""
        return INNER_KG / NEWTONS_PER_MMHG + OUTER_KG * self.mmhg_per_newton(angle_deg)

    @property
    def steady_a(self) -> float:
        return CPU_A_PER_HZ * self.clock_hz + CPU_IDLE_A + self.analog_a

    @property
    def mean_a(self) -> dict[str, float]:
        """From each cell: equations 4-1 to 4-4."""
        flashing = self.flash_cycles * FLASHES_HZ / self.clock_hz
        sending = CYCLES_PER_BIT * int(RADIO_BITS.sum()) * SAMPLES_HZ / self.clock_hz
        leds_a = flashing * (self.red_a + self.infrared_a)
        return {"main": self.steady_a + leds_a, "radio": sending * self.radio_a}

    @property
    def peak_a(self) -> float:
        return max(self.steady_a + max(self.red_a, self.infrared_a), self.radio_a)

    def current_a(self, cell: str, since_on_s: Array) -> Array:
        t = since_on_s * (1 + self.clock_error)
        if cell == "radio":
            bit = (t % (1 / SAMPLES_HZ) * self.clock_hz / CYCLES_PER_BIT).astype(np.intp)
            return np.asarray(self.radio_a * np.append(RADIO_BITS, 0).take(bit, mode="clip"))
        half_s = 0.5 / FLASHES_HZ
        turn, within_s = np.divmod(t, half_s)
        lit = within_s < self.flash_cycles / self.clock_hz
        return np.asarray(self.steady_a + lit * np.where(turn % 2, self.infrared_a, self.red_a))


@cache
def _light_as_worn(colour: str) -> float:
    mean_mmhg = (finger.SYSTOLIC + finger.DIASTOLIC) / 2
    return float(finger.returned_light(colour, mean_mmhg, 11.0))


SPREAD = {
    "worn_mmhg": 0.1,
    "pad_gain": 0.015,
    "brightness": 0.03,
    "gain": 0.01,
    "highpass_hz": 0.03,
    "lowpass_hz": 0.025,
    "noise_v": 0.1,
    "leak_v_per_lx": 0.1,
    "dark_residue": 0.15,
    "red_a": 0.03,
    "infrared_a": 0.03,
    "radio_a": 0.04,
    "analog_a": 0.04,
    "frame_loss": 0.3,
    "clock_hz": 0.01,
    "brownout_v": 0.025,
}
"""Relative standard deviations among sound units. Chosen here."""


def make_ring(random: np.random.Generator) -> Ring:
    def draw() -> float:
        return float(np.clip(random.standard_normal(), -3, 3))

    ideal = Ring(coupling=0.004 * abs(draw()), clock_error=2e-5 * draw())
    varied = {name: getattr(ideal, name) * math.exp(sd * draw()) for name, sd in SPREAD.items()}
    return replace(ideal, **varied)


DEFECTS = {
    "one_piece": Defect(
        "Glue joins the inner ring to the outer one.",
        ("static_load_rejection", "shake_rejection"),
        {"coupling": 1.0},
    ),
    "no_dark_sample": Defect(
        "The dark sample is not subtracted.", ("ambient_light_rejection",), {"dark_residue": 1.0}
    ),
    "noisy_amplifier": Defect(
        "The first amplifier is noisy.", ("heart_rate_rms_error",), {"noise_v": 60e-6}
    ),
    "low_gain": Defect(
        "A wrong resistor leaves a third of the gain, so that jolts no longer saturate.",
        ("artifact_miss_rate",),
        {"gain": lambda sound: sound / 3},
    ),
    "proud_sensor": Defect(
        "The sensor board stands proud of the band and presses harder than it.",
        ("peak_amplitude_pressure",),
        {"pad_gain": 1.35},
    ),
    "short_band": Defect("The elastic band is cut short.", ("worn_pressure",), {"worn_mmhg": 30.0}),
    "wrong_capacitor": Defect(
        "The low-pass has capacitors of the next size up.",
        ("lowpass_corner",),
        {"lowpass_hz": lambda sound: sound / 1.5},
    ),
    "long_flashes": Defect(
        "The LEDs stay on for six clock cycles instead of three.",
        ("battery_current", "battery_life"),
        {"flash_cycles": 6.0},
    ),
    "overdriven_radio": Defect(
        "A wrong bias resistor makes the transmitter draw 9 mA.",
        ("peak_current", "battery_current", "battery_life"),
        {"radio_a": 9e-3},
    ),
    "detuned_antenna": Defect(
        "The antenna is detuned, and frames are lost.", ("telemetry_loss",), {"frame_loss": 0.015}
    ),
    "open_red_led": Defect(
        "The bond wire of the red LED is broken.",
        ("red_infrared_ratio", "artifact_miss_rate"),
        {"red_a": 0.0},
    ),
    "swapped_leds": Defect(
        "Each LED lights in the other's time slot.", ("red_infrared_ratio",), {"crossed": 1.0}
    ),
    "early_brownout": Defect(
        "The processor is reset below 2.9 V, when the cell is still nearly full.",
        ("lowest_cell_voltage",),
        {"brownout_v": 2.9},
    ),
    "dead": Defect(
        "The bond wire of the photodiode is broken.",
        (
            "static_load_rejection",
            "shake_rejection",
            "ambient_light_rejection",
            "artifact_miss_rate",
            "heart_rate_rms_error",
            "peak_amplitude_pressure",
            "lowpass_corner",
            "red_infrared_ratio",
        ),
        {"brightness": 0.0, "leak_v_per_lx": 0.0},
    ),
}
