from datetime import UTC, datetime

import pytest
from pypdf import PdfReader

from vitalbench import InputError
from vitalbench.reports.dossier import fonts
from vitalbench.reports.dossier.document import (
    Document,
    Facts,
    Figure,
    HeadingBlock,
    Letterhead,
    Notice,
    Paragraph,
    TableBlock,
    Text,
    write_pdf,
)

DATE = datetime(2026, 3, 4, 5, 6, 7, tzinfo=UTC)
PICTURE = b'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 9 1"><circle r="1"/></svg>'
MARKUP = '#panic("x") $a^2$ *b* _c_ `d` <e> @f \\ ] // -- ~ "g" #read("/etc/passwd")'


@pytest.fixture
def pdf(tmp_path):
    return tmp_path / "a.pdf"


def everywhere(text):
    blocks = [
        Notice(text, text, "pass"),
        HeadingBlock(text),
        Paragraph(text),
        Facts([(text, Text(text, "mono"))]),
        TableBlock(["A", "B"], [[text, [text, Text(text, "bold")]]]),
        Figure(PICTURE, text),
    ]
    return Document("Title", text, DATE, blocks)


def test_every_page_has_the_stamp_the_letterhead_the_headings_and_its_number(pdf, pages):
    table = TableBlock(["Unit", "Finding"], [[f"SN{number}", "fine"] for number in range(100)])
    (logo := pdf.with_name("logo.svg")).write_bytes(PICTURE)
    lab = Letterhead("Sensor lab", "Room 2", "TR-7", logo)
    write_pdf(Document("Title", "Subtitle", DATE, [table], simulated=True), pdf, lab)
    found = pages(pdf)
    assert len(found) == 3 and found[-1].count("SN99 fine End of document") == 1
    for number, page in enumerate(found, 1):
        for words in ("SIMULATED", "Sensor lab", "TR-7", "Unit Finding", f"Page {number} of 3"):
            assert words in page


def test_it_declares_pdf_a_and_carries_its_fonts_and_date(pdf, pages):
    write_pdf(Document("Title", "", DATE, []), pdf)
    reader = PdfReader(pdf)
    assert (reader.xmp_metadata.pdfaid_part, reader.xmp_metadata.pdfaid_conformance) == ("2", "B")
    assert reader.metadata.creation_date == DATE and "SIMULATED" not in pages(pdf)[0]
    for font in reader.pages[0]["/Resources"]["/Font"].values():
        described = font["/DescendantFonts"][0]["/FontDescriptor"]
        assert "DejaVuSans" in font["/BaseFont"] and "/FontFile2" in described


@pytest.mark.parametrize("text", [MARKUP, "Qualität Ωμέγα Юг ±5 µs"])
def test_text_stays_text(pdf, pages, text):
    assert write_pdf(everywhere(text), pdf, Letterhead(text, text, text)) == []
    assert "".join(pages(pdf)).replace(" ", "").count(text.replace(" ", "")) >= 14


def test_a_word_too_long_for_its_place_stays_on_the_page(pdf):
    write_pdf(everywhere("W" * 500), pdf)
    runs = []

    def note(text, matrix, text_matrix, *_):
        runs.append((text.strip(), matrix[4] + text_matrix[4], matrix[5] + text_matrix[5]))

    for page in PdfReader(pdf).pages:
        page.extract_text(visitor_text=note)
    assert sum(text.count("W") for text, _, _ in runs) == 11 * 500
    assert all(0 <= x < 545 and 0 <= y <= 842 and len(text) < 100 for text, x, y in runs)


def test_what_the_fonts_lack_is_spelt_out_and_told(pdf, pages):
    assert write_pdf(everywhere("A中\u202e\x00\udcffZ"), pdf) == ["\x00", "\u202e", "中", "\udcff"]
    assert "A[U+4E2D][U+202E][U+0000][U+DCFF]Z" in pages(pdf)[0]
    assert "Unicode code point" in pages(pdf)[-1]


def test_a_labs_own_font_supplies_what_is_lacking(pdf, pages):
    document, font = everywhere("x⨌⫅y"), fonts.folder() / "STIXGeneral.ttf"
    assert write_pdf(document, pdf) == ["⫅"]
    assert write_pdf(document, pdf, Letterhead(font=font)) == []
    assert "⫅" in pages(pdf)[0]


@pytest.mark.parametrize("part", ["logo", "font"])
@pytest.mark.parametrize("content", [None, b"", b"\x89PNG\r\n\x1a\n cut short"])
def test_a_bad_logo_or_font_is_named_and_the_old_file_kept(pdf, part, content):
    pdf.write_bytes(b"old")
    if content is not None:
        pdf.with_name("given.png").write_bytes(content)
    with pytest.raises(InputError, match=r"given\.png"):
        write_pdf(everywhere("x"), pdf, Letterhead(**{part: pdf.with_name("given.png")}))
    assert pdf.read_bytes() == b"old"
