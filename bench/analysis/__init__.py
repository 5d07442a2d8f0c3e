"""Pure signal analysis: waveforms and readings in, readings with uncertainties out."""

from vitalbench.analysis.alignment import local_delay
from vitalbench.analysis.autocorrelation import autocorrelation_rate
from vitalbench.analysis.beats import find_beats
from vitalbench.analysis.breaths import find_breaths
from vitalbench.analysis.charge import CurrentProfile, battery_life, current_profile
from vitalbench.analysis.conditioning import band, blocks, low_pass, near_rate, rows_of, summits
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
    Mask,
    WindowedRates,
    runs_of,
    windowed_rates,
)
from vitalbench.analysis.hrv import hrv_bands
from vitalbench.analysis.levels import indicated_mean, mean_level, peak_to_peak, rms_noise
from vitalbench.analysis.lines import (
    Fit,
    PowerLaw,
    fit_line,
    fit_power_law,
    hysteresis,
    nonlinearity,
)
from vitalbench.analysis.packets import Packet, grown_packets, restore_clipped, screen_packets
from vitalbench.analysis.pairing import Pairing, pair_beats
from vitalbench.analysis.pauses import Pause, find_pauses
from vitalbench.analysis.propagation import (
    Values,
    decibels,
    largest,
    propagate,
    resolved,
    size_of,
    swing_factor,
    values_of,
)
from vitalbench.analysis.reperfusion import gated_heights, time_to_peak
from vitalbench.analysis.response import Response, frequency_response
from vitalbench.analysis.shares import share_of
from vitalbench.analysis.steps import Recovery, pulse_timing, step_recovery
from vitalbench.analysis.timing_points import SMOOTHING_S, TimingPoint, time_beats, timing_rate
from vitalbench.analysis.tones import Tone, fit_tone, fit_tones
from vitalbench.analysis.transit import (
    Transit,
    Velocity,
    pressure_from_transit,
    pulse_wave_velocity,
    transit_time,
)
from vitalbench.analysis.welch import SEGMENTS_IN_RECORD, line_over_noise

__all__ = [
    "SEGMENTS_IN_RECORD",
    "SMOOTHING_S",
    "CurrentProfile",
    "Doubt",
    "DoubtfulRateError",
    "Events",
    "Fit",
    "Mask",
    "Packet",
    "Pairing",
    "Pause",
    "Peak",
    "PowerLaw",
    "Recovery",
    "Response",
    "TimingPoint",
    "Tone",
    "Transit",
    "Values",
    "Velocity",
    "Width",
    "WindowedRates",
    "autocorrelation_rate",
    "band",
    "battery_life",
    "blocks",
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
    "gated_heights",
    "grown_packets",
    "hrv_bands",
    "hysteresis",
    "indicated_mean",
    "largest",
    "line_over_noise",
    "local_delay",
    "low_pass",
    "mean_level",
    "near_rate",
    "nonlinearity",
    "pair_beats",
    "peak_to_peak",
    "peak_width",
    "pressure_from_transit",
    "propagate",
    "pulse_timing",
    "pulse_wave_velocity",
    "resolved",
    "restore_clipped",
    "rms_noise",
    "rows_of",
    "runs_of",
    "screen_packets",
    "share_of",
    "size_of",
    "slope_at",
    "step_recovery",
    "summits",
    "swing_factor",
    "time_beats",
    "time_to_peak",
    "timing_rate",
    "transit_time",
    "value_at",
    "values_of",
    "windowed_rates",
]  # fmt: skip
