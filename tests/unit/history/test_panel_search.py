"""The panel's History page, on a folder's own index and on the shared database."""

from pathlib import Path

from vitalbench.history.address import find_database
from vitalbench.panel.archive import Archive


def test_the_panel_finds_runs_by_part_of_a_name(write_run, serials, either):
    write_run("Ab-100", 45, simulated=True)
    write_run("ab-2%", 50, lot="L7")
    write_run("c", 55, station="line-ab")
    write_run("d", 58)
    assert len(serials(*either)) == 4  # which also sends them
    url = either[either.index("--database") + 1] if "--database" in either else ""
    archive = Archive(Path("runs"), find_database(url))

    def found(text):
        return [run["serial"] for run in archive.search(text, "", "", "")["runs"]]

    assert found("AB") == ["c", "ab-2%", "Ab-100"]
    assert found("%") == found("l7") == ["ab-2%"]
    assert found("_") == []

    page = archive.search("ab", "", "", "gain")
    assert {each["name"]: each["y"] for each in page["trend"]["series"]} == {
        "desk": [50],  # without the simulated run
        "line-ab": [55],
    }
    assert archive.run(page["runs"][0]["folder"])["verdict"]["serial"] == "c"
    if url:
        elsewhere = Archive(Path("other"), find_database(url)).search("", "", "", "")
        assert [run["folder"] for run in elsewhere["runs"]] == [""] * 4
