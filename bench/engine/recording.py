"""The file of `--recording`, read and made fit to play before anything is switched on."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING

from vitalbench.errors import InputError, located_at
from vitalbench.suite import Suite
from vitalbench.waveform import Waveform

if TYPE_CHECKING:
    from vitalbench.captures import ReadOptions


def load_recording(
    suite: Suite, path: Path, channel: str | None, options: "ReadOptions | None"
) -> tuple[dict[str, Waveform], str]:
    """A stimulus of each kind that the suite plays and the file holds, and how they were made.

    `options` is None for a command that has no reader flags, whose errors then offer none.
    """
    from vitalbench.captures.recording import read_noted_recording, without_read_flags
    from vitalbench.stimuli import prepare_recording

    kinds = suite.spec.suite.plays if suite.spec.suite else []
    if not kinds:
        raise InputError(f"{suite.spec_path}: suite.plays: it plays none. Drop --recording.")
    try:
        found, notes = read_noted_recording(path, kinds, channel, options)
    except InputError as error:
        if options or (cause := without_read_flags(str(error))) == str(error):
            raise
        remedy = "Save it as CSV with evenly spaced times under time_s, decimal points and no gaps."
        raise InputError(f"{cause} {remedy}") from None
    notes = notes if options else [without_read_flags(note) for note in notes]
    played = {}
    with located_at(str(path)):
        for kind, raw in found.items():
            played[kind], done = prepare_recording(raw, "pulse" if kind == "pulse" else "breathing")
            notes.append(done)
    for note in notes:
        logging.getLogger(__name__).warning("%s: %s", path, note)
    return played, " ".join(notes)
