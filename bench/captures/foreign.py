"""Files that are not read, named for what they are, each with its remedy."""

import re
import zipfile
from pathlib import Path

from vitalbench.errors import InputError

EXPORT = "Export the record as CSV."
_UNPACK = "Unpack it, and give the file inside."
_KINDS = (
    (rb"\xd0\xcf\x11\xe0", "an old or locked Excel workbook", "Save it as xlsx or CSV."),
    (rb"TDSh", "the index of a TDMS file", "Give the .tdms file beside it."),
    (
        rb"\x1f\x8b\x08|BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd",
        "compressed",
        _UNPACK,
    ),
    (rb"%PDF-\d", "a PDF document", EXPORT),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|BM.{4}\0{4}", "a picture", EXPORT),
    (rb"\x89HDF", "an HDF5 file that MATLAB did not save", EXPORT),
    (rb"RIFF.{4}WAVE", "a sound file", EXPORT),
    (rb"\x93NUMPY", "a bare NumPy array", EXPORT),
    (rb"SQLite format 3", "an SQLite database", EXPORT),
    (rb"jlsfmt|\xd3tagfmt", "a Joulescope recording", EXPORT),
    (rb"version https://git-lfs", "a Git LFS pointer, not the file", "Run `git lfs pull`."),
    (rb"(?i)\s*<(?:!doctype html|html)", "a web page", "Download the raw file, or save as CSV."),
    (rb"\s*<\?xml", "an XML document", EXPORT),
    (rb"\{\\rtf", "rich text", "Save it as plain text."),
)


def refuse_known(start: bytes) -> None:
    """Raise an error if a file opens like one of a kind that is not read."""
    for signature, kind, remedy in _KINDS:
        if re.match(signature, start.removeprefix(b"\xef\xbb\xbf"), re.DOTALL):
            raise InputError(f"this is {kind}. {remedy}")


def refuse_other_archives(path: Path) -> None:
    """Raise an error for a zip archive that is no xlsx workbook."""
    with zipfile.ZipFile(path) as archive:
        names = archive.namelist()
    if "content.xml" in names:
        raise InputError("this is an OpenDocument file. Save it as xlsx or CSV.")
    if "session.raw" in names:
        raise InputError(f"this is a Power Profiler session. {EXPORT}")
    if not any(name.startswith("xl/") for name in names):
        raise InputError(f"this is a zip archive, and no xlsx workbook. {_UNPACK}")
