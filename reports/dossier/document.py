"""A PDF/A-2b in the house style, from a list of blocks.

    blocks = [
        Notice("PASS", "All 12 checks agree.", "pass"),
        Heading("Results"),
        Paragraph("Any text: #, $ and * mean nothing here."),
        Facts([("Seed", "1"), ("Digest", Text(digest, "mono"))]),
        Table(["Check", "Found", "Verdict"], [["Mean", "2.0", verdict("pass")]], [3, 1, 1]),
        Figure(render(figure, "svg"), "Coverage by family."),
        Approvals(),
    ]
    document = Document("Software validation", "vitalbench 0.1.0", started, blocks, simulated=True)
    write_pdf(document, Path("selfcheck.pdf"), Letterhead("Sensor lab", number="VAL-7"))

A `sticky` block stays on one page with the next. Typst is handed the content as JSON, so no text
is ever read as markup. Equal documents give equal bytes.
"""

import json
import shutil
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, is_dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Literal, TypeAlias

from vitalbench.errors import InputError
from vitalbench.records.files import refuse_inside_record, write_whole
from vitalbench.reports.dossier import fonts

Tone: TypeAlias = Literal["pass", "fail", "warn", "muted"]


@dataclass(frozen=True)
class Text:
    text: str
    style: Tone | Literal["bold", "mono", "fine"]


Cell: TypeAlias = str | Text | Sequence[str | Text]
"""A sequence is set as lines, one below the other."""


def tone_of(word: str) -> Tone:
    tones: dict[str, Tone] = {"pass": "pass", "accept": "pass", "fail": "fail", "reject": "fail"}
    return tones.get(word.lower(), "muted" if word == "reported" else "warn")


def verdict(word: str) -> Text:
    """A verdict in its colour."""
    return Text(str(word), tone_of(word))


@dataclass(frozen=True)
class HeadingBlock:
    text: str
    level: int = 1
    new_page: bool = False


@dataclass(frozen=True)
class Paragraph:
    text: Cell


@dataclass(frozen=True)
class Notice:
    """A coloured box, for a verdict or a warning."""

    title: str
    text: str
    tone: Tone


@dataclass(frozen=True)
class Facts:
    """Names beside their values."""

    rows: Sequence[tuple[str, Cell]]
    sticky: bool = False


@dataclass(frozen=True)
class TableBlock:
    """`widths` are relative. The columns whose headings are in `right` align to the right."""

    headings: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    widths: Sequence[float] = ()
    right: Sequence[str] = ()
    sticky: bool = False


@dataclass(frozen=True)
class Figure:
    """An SVG, PNG or JPEG, numbered if it has a caption. `width` is its share of the text's."""

    image: bytes
    caption: str = ""
    width: float = 1.0
    sticky: bool = False


@dataclass(frozen=True)
class Approvals:
    """Lines to sign by hand."""

    roles: Sequence[str] = ("Performed by", "Reviewed by", "Approved by")


Block: TypeAlias = HeadingBlock | Paragraph | Notice | Facts | TableBlock | Figure | Approvals


@dataclass(frozen=True)
class Document:
    """`date` stands in the file for the time of writing. `footer` is one line on every page."""

    title: str
    subtitle: str
    date: datetime
    blocks: Sequence[Block]
    simulated: bool = False
    footer: str = ""


@dataclass(frozen=True)
class Letterhead:
    """What a lab puts on its documents. `font` supplies characters that DejaVu Sans lacks."""

    name: str = ""
    address: str = ""
    number: str = ""
    logo: Path | None = None
    font: Path | None = None


_SPELT_OUT = (
    "A character that is invisible, or that this document's fonts lack, is written as its Unicode "
    "code point in square brackets."
)
_LARGEST_LOGO = 2_000_000


def _data(value: Any, alphabet: fonts.Alphabet) -> Any:
    if isinstance(value, str):
        return alphabet.spell(value)
    if isinstance(value, bytes):
        return value.decode() if value.startswith(b"<?xml") and value.isascii() else list(value)
    if is_dataclass(value):
        fields = {name: _data(each, alphabet) for name, each in vars(value).items()}
        return {"kind": type(value).__name__, **fields}
    return [_data(each, alphabet) for each in value] if isinstance(value, Sequence) else value


def _read_logo(path: Path) -> bytes:
    try:
        if path.stat().st_size > _LARGEST_LOGO:
            raise InputError(f"{path}: a logo may take 2 MB at most. Scale it down.")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None


def _typeset(content: dict[str, Any], date: datetime, font_folders: list[Path]) -> bytes:
    import typst

    template = Path(__file__).with_name("document.typ")
    compiler = typst.Compiler(
        template.read_bytes(),  # not its path, which may be a link out of the root
        root=template.parent,
        font_paths=typst.Fonts(include_system_fonts=False, font_paths=font_folders),
        sys_inputs={"content": json.dumps(content)},
    )
    stamp = date.astimezone(UTC).replace(microsecond=0)
    pdf = compiler.compile(pdf_standards="a-2b", pdf_tags=False, timestamp=stamp)
    assert isinstance(pdf, bytes)
    return pdf


def check_destination(path: Path) -> None:
    """Raise unless a PDF may go to `path`. Call it before long work."""
    refuse_inside_record(path)
    if path.suffix.lower() != ".pdf" or path.is_dir():
        raise InputError(f"{path}: give the name of a file that ends in .pdf.")
    if not path.parent.is_dir():
        raise InputError(f"{path}: there is no folder {path.parent}. Make it, or choose another.")


def write_pdf(document: Document, path: Path, letterhead: Letterhead | None = None) -> list[str]:
    """Write the file whole or not at all. Gives the characters that had to be spelt out."""
    import typst

    check_destination(path)
    lab = letterhead or Letterhead()
    alphabet = fonts.Alphabet(lab.font)
    content = _data(document, alphabet) | {
        "date": None,
        "lab": {key: alphabet.spell(getattr(lab, key)) for key in ("name", "address", "number")},
        "logo": list(_read_logo(lab.logo)) if lab.logo else None,
        "fonts": [fonts.FAMILY, *([fonts.read_font(lab.font)[0]] if lab.font else [])],
    }
    content["colophon"] = _SPELT_OUT if alphabet.lacking else ""
    try:
        if lab.font:
            with tempfile.TemporaryDirectory() as scratch:  # Typst takes folders of fonts only
                shutil.copy(lab.font, scratch)
                pdf = _typeset(content, document.date, [fonts.folder(), Path(scratch)])
        else:
            pdf = _typeset(content, document.date, [fonts.folder()])
    except typst.TypstError as error:
        if not (given := [str(each) for each in (lab.logo, lab.font) if each]):
            raise
        raise InputError(
            f"{' or '.join(given)}: cannot go into a PDF/A ({error.message}). A logo must be a "
            "PNG, JPEG or SVG picture, and a font must allow embedding."
        ) from None
    write_whole(path, pdf)
    return sorted(alphabet.lacking)
