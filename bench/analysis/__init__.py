"""Pure signal analysis: waveforms and readings in, readings with uncertainties out."""

from vitalbench.analysis.autocorrelation import autocorrelation_rate
from vitalbench.analysis.beats import find_beats
from vitalbench.analysis.breaths import find_breaths
from vitalbench.analysis.charge import CurrentProfile, battery_life, current_profile
from vitalbench.analysis.curves import (
    Peak,
    Width,
    crossing,
    find_peak,
    peak_width,
    slope_at,
    value_at,
)
from vitalbench.analysis.events import (
    Doubt,
    DoubtfulRateError,
    Events,
    WindowedRates,
    windowed_rates,
)
from vitalbench.analysis.levels import mean_level, peak_to_peak, rms_noise
from vitalbench.analysis.lines import (
    Fit,
    PowerLaw,
    fit_line,
    fit_power_law,
    hysteresis,
    nonlinearity,
)
from vitalbench.analysis.pairing import Pairing, pair_beats
from vitalbench.analysis.pauses import Pause, find_pauses
from vitalbench.analysis.propagation import decibels, largest
from vitalbench.analysis.response import Response, frequency_response
from vitalbench.analysis.timing_points import time_beats
from vitalbench.analysis.tones import Tone, fit_tone, fit_tones
from vitalbench.analysis.transit import Transit, Velocity, pulse_wave_velocity, transit_time

__all__ = [
    "CurrentProfile",
    "Doubt",
    "DoubtfulRateError",
    "Events",
    "Fit",
    "Pairing",
    "Pause",
    "Peak",
    "PowerLaw",
    "Response",
    "Tone",
    "Transit",
    "Velocity",
    "Width",
    "WindowedRates",
    "autocorrelation_rate",
    "battery_life",
    "crossing",
    "current_profile",
    "decibels",
    "find_beats",
    "find_breaths",
    "find_pauses",
    "find_peak",
    "fit_line",
    "fit_power_law",
    "fit_tone",
    "fit_tones",
    "frequency_response",
    "hysteresis",
    "largest",
    "mean_level",
    "nonlinearity",
    "pair_beats",
    "peak_to_peak",
    "peak_width",
    "pulse_wave_velocity",
    "rms_noise",
    "slope_at",
    "time_beats",
    "transit_time",
    "value_at",
    "windowed_rates",
]
