"""Signals with known beats and breaths: for a phantom to play, or to try a detector on."""

from vitalbench.stimuli.hard_cases import HardCase, hard_breathing, hard_pulse
from vitalbench.stimuli.preparation import prepare_recording
from vitalbench.stimuli.recordings import from_recording
from vitalbench.stimuli.synthetic import (
    Stimulus,
    arterial,
    beat_intervals,
    breathing,
    pulse_train,
    ringing,
)

__all__ = [
    "HardCase",
    "Stimulus",
    "arterial",
    "beat_intervals",
    "breathing",
    "from_recording",
    "hard_breathing",
    "hard_pulse",
    "prepare_recording",
    "pulse_train",
    "ringing",
]
