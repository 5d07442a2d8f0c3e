"""`vitalbench inspect`: the format and channels of a saved capture."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from vitalbench.cli.capture_flags import add_capture_flags, read_options
from vitalbench.cli.output import add_json_flag, print_json
from vitalbench.errors import InputError

if TYPE_CHECKING:
    from vitalbench.captures import Channel


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", type=Path, metavar="FILE", help="CSV, EDF, WFDB, ISF, LVM, TDMS, MAT, xlsx, npz"
    )
    add_json_flag(parser)
    add_capture_flags(parser)


def main(arguments: argparse.Namespace) -> int:
    from vitalbench.captures import read_capture

    capture = read_capture(arguments.file, read_options(arguments))
    channels = [_summary(channel) for channel in capture.channels]
    remarks = (_remarks(channel, arguments.bridge_gaps) for channel in capture.channels)
    notes = list(dict.fromkeys([*capture.notes, *(note for some in remarks for note in some)]))
    if arguments.json:
        print_json({"format": capture.format, "channels": channels, "notes": notes})
    else:
        print(f"{capture.path}: {capture.format}")
        _print_table(channels)
        for note in notes:
            print(f"Note: {note}")
    return 0


def _summary(channel: "Channel") -> dict[str, Any]:
    values, timebase = channel.values, channel.timebase
    present = values[channel.present] if not channel.present.all() else values
    timed = timebase.interval_s is not None
    return {
        "name": channel.name,
        "group": channel.group or None,
        "unit": channel.unit or None,
        "samples": len(values),
        "missing": len(values) - len(present),
        "interval_s": timebase.interval_s or timebase.doubted_s,
        "even": timebase.stamps_s is None if timed else None,
        "start_s": timebase.start_s if timed else None,
        "first": float(values[0]),
        "last": float(values[-1]),
        "min": float(present.min()) if len(present) else None,
        "max": float(present.max()) if len(present) else None,
        "mean": float(present.mean()) if len(present) else None,
    }


def _remarks(channel: "Channel", bridge_gaps: bool) -> list[str]:
    """What an analysis of this channel would change, or why it would refuse."""
    if channel.timebase.problem:
        return [f"No time base: {channel.timebase.problem}"]
    try:
        return channel.changes(bridge_gaps)
    except InputError as error:
        return [str(error)]


def _print_table(channels: list[dict[str, Any]]) -> None:
    def shown(value: object) -> str:
        text = "-" if value is None else f"{value:.6g}" if isinstance(value, float) else str(value)
        return "".join(c if c.isprintable() else "?" for c in text)

    keys = ["name", "unit", "samples", "interval_s", "first", "last", "min", "max"]
    if len({channel["group"] for channel in channels}) > 1:
        keys.insert(0, "group")
    rows = [keys, *([shown(channel[key]) for key in keys] for channel in channels)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = zip(keys, row, widths, strict=True)
        left = ("group", "name", "unit")
        print("  ".join(text.ljust(w) if key in left else text.rjust(w) for key, text, w in cells))
