import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from vitalbench import Accuracy, InputError, Waveform
from vitalbench.fixtures.plugin.runner import simulate
from vitalbench.records import open_record
from vitalbench.records.raw import load_waveform, save_waveform


@pytest.fixture
def record(divider, tmp_path):
    return simulate(divider, out=tmp_path, seed=1)


def test_a_journal_cut_anywhere_opens_as_incomplete(record):
    journal = record.folder / "journal.jsonl"
    whole = journal.read_bytes()
    for cut in range(whole.index(b"\n") + 1, len(whole), 23):
        journal.write_bytes(whole[:cut])
        opened = open_record(record.folder)
        finished = whole[: whole.rindex(b"\n", 0, cut)].count(b'"event": "measurement"')
        assert (opened.verdict, opened.exit_code) == ("incomplete", 3)
        assert sum(each.value is not None for each in opened.measurements.values()) == finished


def test_a_record_names_its_instruments_and_versions(record):
    assert {each.name: each.asset for each in record.instruments}["generator"] == "GEN-1"
    assert record.versions["numpy"] == np.__version__
    assert record.spec.limits["gain"].bounds == (40, 60)
    assert record.station.wiring["divider"]["drive"] == "generator:1"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [('"format": 1', '"format": 99', "Upgrade"), ('"event": "test",', '"event', "line 3")],
)
def test_a_newer_or_damaged_record_is_refused(record, old, new, message):
    journal = record.folder / "journal.jsonl"
    journal.write_text(journal.read_text().replace(old, new, 1))
    with pytest.raises(InputError, match=message):
        open_record(record.folder)


def test_a_journal_cannot_point_outside_its_record(record):
    (record.folder.parent / "secret").write_text("x")
    with pytest.raises(InputError):
        record.file("../secret")


@given(
    st.integers(1, 3000), st.floats(0, 2), st.sampled_from([0.0, 3e-4, 1e-12, 5.0]), st.booleans()
)
def test_raw_captures_lose_nothing(tmp_path_factory, count, size, step, quantized):
    samples = np.random.default_rng(count).normal(0, size, count)
    samples = np.rint(samples * 30) * 3.07e-4 + 0.1 if quantized else samples
    before = Waveform(samples, 1e-3, "V", "µ", 2.5, Accuracy("daq", resolution=step))
    save_waveform(path := tmp_path_factory.mktemp("raw") / "a.npz", before)
    after = load_waveform(path)
    assert np.array_equal(after.samples, samples)
    assert vars(after) | {"samples": None} == vars(before) | {"samples": None}


def test_a_million_16_bit_samples_take_under_4_mb_and_open_with_numpy_alone(tmp_path):
    samples = np.random.default_rng(0).integers(-(2**15), 2**15, 10**6) * 3.2e-4 + 0.013
    save_waveform(
        tmp_path / "a.npz", Waveform(samples, 1e-5, accuracy=Accuracy("", resolution=3e-4))
    )
    assert (tmp_path / "a.npz").stat().st_size < 4e6
    with np.load(tmp_path / "a.npz") as arrays:
        assert np.array_equal(arrays["levels"][arrays["codes"]], samples)
        assert json.loads(arrays["about"].item())["interval_s"] == 1e-5
