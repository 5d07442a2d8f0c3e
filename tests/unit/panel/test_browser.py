"""The page in a real browser, worked as an operator works it."""

import re

from playwright.sync_api import expect

from vitalbench.lots.summary import summarize_lot
from vitalbench.sim.lot_defects import LotDefects
from vitalbench.suite import find_suite


def scan(page, kind, text=""):
    """Wait until a prompt of this kind has settled, and type as a scanner does."""
    settled = page.locator(f'#reply[data-kind="{kind}"]:not([data-prompt=""])')
    id = settled.get_attribute("data-prompt")
    page.keyboard.type(f"{text}\n")
    expect(page.locator("#reply")).not_to_have_attribute("data-prompt", id)


def confirm_steps(page):
    for kind in ("load", "setup", "setup"):
        scan(page, kind)


def start(page, lot):
    expect(page.locator("#readiness")).to_contain_text("The station is ready")
    page.get_by_label("Lot", exact=True).fill(lot)
    page.keyboard.press("Enter")


def test_a_lot_with_a_failure_and_a_retest(page, panel, records, divider):
    serials = ["A-1", "A-2", "A-3"]
    defects = LotDefects(find_suite(divider), "A", 0.25, None, serials)
    (bad,) = filter(defects.of, serials)
    page.get_by_label("serial numbers").fill("\n".join(serials))
    page.get_by_label("with a defect").select_option("25 %")
    start(page, "A")
    for serial in serials:
        scan(page, "scan", serial)
        confirm_steps(page)
        words = "FAIL.*unit needs attention" if serial == bad else "PASS.*passed the standard plan"
        expect(page.locator("#verdict")).to_have_text(re.compile(words))
        expect(page.locator("#verdict .serial")).to_have_text(serial)
        if serial != bad:
            expect(page.locator("#results")).to_contain_text(re.compile(r"\d ± [\d.]+ %40 to 60 %"))
            expect(page.locator("#results figure")).to_contain_text("Output (V)")

    scan(page, "scan", bad)
    expect(page.locator("#notice")).to_have_text(f"Unit {bad} is already tested: fail.")
    expect(page.locator("#verdict")).to_be_empty()
    page.get_by_role("button", name="Retest this unit").click()
    page.keyboard.type("Reseated the lead\n")
    confirm_steps(page)
    expect(page.locator("#verdict")).to_contain_text("FAIL")
    scan(page, "scan")
    expect(page.locator("#instruction")).to_contain_text("Lot A: Accepted")

    assert [each.retest_reason for each in records("A")] == ["", "", "", "Reseated the lead"]
    lot = summarize_lot([panel.out], lot="A")
    page.get_by_role("button", name="Lot", exact=True).click()
    expect(page.locator("#lot")).to_contain_text("66.6 %first-pass yield")
    expect(page.locator("#lot")).to_contain_text(lot.decision.reason)
    expect(page.locator("#lot .cause")).to_have_count(len(lot.pareto))

    page.get_by_role("button", name="History").click()
    page.get_by_label("Serial, lot").fill(bad.lower())
    expect(page.locator("#found h2")).to_have_text("2 runs")
    page.get_by_label("Trend of").select_option("supply_current")
    expect(page.locator("#trend")).to_contain_text("supply_current (mA)")
    page.locator("#found").get_by_role("button", name=bad).first.click()
    expect(page.locator("#sheet .verdict")).to_contain_text("FAIL")
    expect(page.locator("#simulated")).to_be_visible()
    page.locator("#stop").click(trial=True)  # nothing covers it


def test_a_reload_and_a_second_tab_show_the_prompt_and_stop_ends_the_run(page, panel, records):
    start(page, "B")
    scan(page, "scan", "B-1")
    scan(page, "load")
    second = page.context.new_page()
    second.goto(panel.url)
    expect(second.locator("#instruction")).to_contain_text("Connect the generator")
    second.close()
    page.reload()
    expect(page.locator("#instruction")).to_contain_text("Connect the generator")
    expect(page.locator(".diagram")).to_contain_text(re.compile("generator GEN-1.*drive.*scope"))

    page.locator("#stop").click()
    expect(page.locator("#instruction")).to_contain_text("Stopped. The bench is safe.")
    expect(page.locator("#verdict")).to_contain_text("INCOMPLETE")
    page.get_by_role("button", name="Resume the lot").click()
    scan(page, "scan", "B-1")
    confirm_steps(page)
    expect(page.locator("#verdict")).to_contain_text("PASS")
    assert [each.stopped for each in records("B")] == [True, False]


def test_wrong_scans_are_refused(page, records):
    page.get_by_label("serial numbers").fill("C-1\nC-2")
    start(page, "C")
    scan(page, "scan", "c-01")
    expect(page.locator("#notice")).to_contain_text("not on the lot's list. Did you mean C-1?")
    scan(page, "scan", "C-1")
    scan(page, "load", "C-2")
    expect(page.locator("#instruction")).to_contain_text("That is C-2. Put unit C-1 on the bench")
    scan(page, "load", "C-1")
    scan(page, "setup", "C-2")
    expect(page.locator("#notice")).to_contain_text("That does not confirm this step")
    (record,) = records("C")
    assert "Scanned C-2, which was refused." in record.tests[0].operator_steps[0]
    assert record.measurements["gain"].value is None


def test_a_fault_of_the_bench_is_not_blamed_on_the_unit(page, records):
    expect(page.locator("#readiness")).to_contain_text("The station is ready")
    page.get_by_label("fault of the bench").select_option("supply:open")
    start(page, "D")
    scan(page, "scan", "D-1")
    confirm_steps(page)
    expect(page.locator("#instruction")).to_contain_text("Check the setup for a second try")
    scan(page, "setup")
    expect(page.locator("#verdict")).to_contain_text("The bench needs attention")
    assert [each.verdict for each in records("D")] == ["error"]


def test_odd_serials_stay_text_and_a_run_can_be_voided(page, panel, records):
    serial, lot = "<img src=x>../\"é&' 検", "<b>E</b>"
    page.set_viewport_size({"width": 768, "height": 1024})
    start(page, lot)
    scan(page, "scan", "1.23E+11")
    expect(page.locator("#notice")).to_contain_text("was rounded by a spreadsheet")
    scan(page, "scan", serial)
    confirm_steps(page)
    expect(page.locator("#verdict .serial")).to_have_text(serial)
    expect(page.locator("#stop")).to_be_in_viewport(ratio=1)
    expect(page.locator("#where b")).to_have_text(f"Lot {lot}")

    page.get_by_role("button", name="Lot", exact=True).click()
    page.get_by_role("button", name="Void").click()
    page.keyboard.type("<i>Loose</i> lead\n")
    expect(page.locator("#lot tbody .badge")).to_have_text("– void")
    expect(page.locator("#verdict")).to_contain_text("VOID")
    assert page.locator("img, i").count() == 0
    assert [each.serial for each in records(lot)] == [serial]
    (run,) = summarize_lot([panel.out], lot=lot).voided
    assert run.void.reason == "<i>Loose</i> lead"


def test_a_scanners_second_line_break_confirms_nothing(page):
    start(page, "F")
    page.evaluate("() => { performance.now = () => 0; }")  # so that no prompt ever settles
    scan(page, "scan", "F-1")
    scan(page, "load", "\nF-2")
    expect(page.locator("#instruction")).to_contain_text("That is F-2.")


def test_the_page_needs_its_token(page, panel):
    assert page.goto(f"http://{panel.host}/").status == 403
    expect(page.locator("body")).to_contain_text("with its token")
