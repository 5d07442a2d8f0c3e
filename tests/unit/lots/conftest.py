import shutil
from statistics import NormalDist

import pytest

from vitalbench import uncertain
from vitalbench.lot_rule import LotRule
from vitalbench.lots.bookkeeping import Bookkeeper, anchor_of, enter_end, enter_start
from vitalbench.records import open_record
from vitalbench.records.writer import Heading, RecordWriter
from vitalbench.spec import Spec
from vitalbench.verdict import Verdict

LIMITS = {
    "gain": {"title": "Gain", "requirement": "DIV-01", "min": 40, "max": 60},
    "current": {"title": "Supply current", "max": "2 mA"},
}


class Records:
    """Writes records of a made-up suite, with no instrument. Five units satisfy its rule."""

    def __init__(self, folder):
        self.folder = folder
        self.rule = {"confidence": 0.75, "reliability": 0.75}
        self.books = None

    def begin(self, listed=(), **drawing):
        """Begin a ledger, in which the runs from now on are entered."""
        self.books = Bookkeeper(self.folder, "L1", "toy")
        self.books.open(self.rule and LotRule(**self.rule), "A")
        self.books.enter_list(listed, "A", **drawing)

    def add(self, serial, gain=50.0, current=1.0, *, limits=LIMITS, suite="toy", end="", **heading):
        """`gain` may be a verdict, for a test that broke off. `end` is `stopped` or `killed`."""
        spec = Spec.model_validate({"limits": limits, "lot": self.rule})
        firmware = heading.pop("firmware", None)
        anchor = {"source": anchor_of(self.books.ledger)} if self.books else {}
        heading = Heading(serial, **{"lot": "L1", "operator": "A", **anchor, **heading})
        writer = RecordWriter(self.folder, suite, spec, heading, None)
        if self.books:
            enter_start(self.books.ledger, open_record(writer.folder))
        writer.begin_test("test_gain", names=["gain"])
        if isinstance(gain, Verdict):
            writer.end_test(gain, "It broke off.")
        else:
            writer.save_raw(b"capture", "output")
            writer.measure("gain", uncertain(gain, 0.1, "noise"))
            writer.end_test()
        if end == "killed":
            writer._journal.close()
            writer._calls.close()
            return writer.folder
        if not heading.partial:
            writer.begin_test("test_current", names=["current"])
            writer.measure("current", uncertain(current, 0.01, "noise"), "mA")
            if firmware:
                writer.measure("firmware", firmware)
            writer.end_test()
        record = writer.close(end == "stopped")
        if self.books:
            enter_end(self.books.ledger, record)
        return record.folder

    def add_good(self, count, sd=1.0, **options):
        """Gains at the normal quantiles, high and low by turns."""
        for n in range(count):
            z = NormalDist().inv_cdf(0.5 + (-1) ** n * (n // 2 + 0.5) / (count + count % 2))
            self.add(f"{n:04d}", 50 + sd * z, 1 + z / 100, **options)


@pytest.fixture
def records(tmp_path):
    return Records(tmp_path / "runs")


@pytest.fixture
def cli(cli, tmp_path, monkeypatch):
    """In the folder that holds `runs`."""
    monkeypatch.chdir(tmp_path)
    return cli


@pytest.fixture
def suite(divider, tmp_path):
    """The divider, which runs the code in the file `SERIAL.hook`, if any, with its supply on."""
    folder = tmp_path / f"suite_{tmp_path.name}"
    shutil.copytree(divider, folder, ignore=shutil.ignore_patterns("__pycache__"))
    hook = (
        "    serial = open_record(max(Path('runs').glob('2*'), key=os.path.getctime)).serial\n"
        "    exec(Path(serial + '.hook').read_text() if Path(serial + '.hook').exists() else '')\n"
    )
    imports = "import os, signal, time\nfrom pathlib import Path\n"
    imports += "from vitalbench.records import open_record\n"
    module, line = folder / "test_divider.py", '    measure("supply_current"'
    module.write_text(imports + module.read_text().replace(line, hook + line))
    return folder


@pytest.fixture
def run(cli, suite):
    def lot_run(*words):
        code, units, err = cli("lot", "run", "--suite", suite, "--lot=L1", "--json", *words)
        return code, [(unit["serial"], unit["verdict"]) for unit in units], err

    return lambda *words: lot_run("--no-report", *words)
