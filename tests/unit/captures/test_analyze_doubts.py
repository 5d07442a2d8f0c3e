"""`vitalbench analyze` on signals that invite a confident wrong number."""

import numpy as np
import pytest
from scipy.signal import butter, lfilter, square

LIMIT = '[limits.{}]\nrequirement = "R-1"\ntitle = "A limit"\nmax = {!r}\n'


@pytest.fixture
def analyze(tmp_path, cli):
    """Saves named columns and analyzes them. Measurements come back by their ids."""

    def run(analysis, columns, *flags, rate_hz=None, spec=None):
        if rate_hz:
            count = len(next(iter(columns.values())))
            columns = {"time_s": np.arange(count) / rate_hz} | columns
        path, table = tmp_path / "unit.csv", np.column_stack(list(columns.values()))
        np.savetxt(path, table, "%.9g", ",", header=",".join(columns), comments="")
        if spec:
            (tmp_path / "spec.toml").write_text(LIMIT.format(*spec))
            flags += ("--spec", tmp_path / "spec.toml", "--out", tmp_path / "runs", "--no-report")
        code, found = cli("analyze", analysis, path, *flags, "--json")
        if isinstance(found, dict):
            found |= {each["id"]: each for each in found["measurements"]}
        return code, found

    return run


def noisy(samples, size=0.005, seed=0):
    return samples + np.random.default_rng(seed).normal(0, size, len(samples))


def bell(t, middle, width):
    return np.exp(-0.5 * ((t - middle) / width) ** 2)


def beats(peaks_s, sizes=(1,), second=0.35):
    """At 50 S/s."""
    t = np.arange(0, peaks_s[-1] + 0.6, 0.02) - np.array(peaks_s)[:, None]
    shapes = bell(t, 0, 0.06) + second * bell(t, 0.23, 0.08)
    return noisy(np.resize(sizes, len(peaks_s)) @ shapes)


def covers(measurement, truth, within):
    expanded = measurement["expanded_uncertainty"]
    return abs(measurement["value"] - truth) <= 1.5 * expanded and expanded < within


STEADY = 0.5 + 0.8 * np.arange(50)


def test_a_plain_pulse_has_no_pause_and_no_warning(analyze):
    _, found = analyze("pulse", {"ppg": beats(STEADY)}, rate_hz=50)
    assert (found["pauses_s"], found["warnings"]) == ([], [])


def test_bigeminy_is_counted_whole_and_called_irregular(analyze):
    peaks = np.cumsum([1.0, 0.5] * 16)
    code, found = analyze("pulse", {"ppg": beats(peaks, [1, 0.5])}, rate_hz=50)
    assert (code, len(found["events_s"])) == (0, 32)
    assert covers(found["pulse_rate"], 80, 3)
    assert "irregular" in found["warnings"][0] and "40 /min" in found["warnings"][1]


def test_a_doubtful_rate_is_not_given_and_does_not_fail_the_unit(analyze):
    columns = {"ppg": beats(np.cumsum([0.84, 0.41] * 24), [1, 0.6], second=0)}
    code, found = analyze("pulse", columns, rate_hz=50)
    assert (code, found["rate_per_min"]) == (1, None)
    assert "both 48 and 96 /min" in found["warnings"][0]
    code, found = analyze("pulse", columns, rate_hz=50, spec=("pulse_rate", "200 /min"))
    assert (code, found["verdict"]) == (3, "incomplete")


@pytest.mark.parametrize("missed", [2, 5, 15])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_pause_in_a_pulse_is_named_apart_from_what_is_unreadable(analyze, missed, sign):
    samples = sign * beats(np.delete(STEADY, range(15, 15 + missed)))
    _, found = analyze("pulse", {"ppg": samples}, rate_hz=50)
    assert found["pauses_s"] == [pytest.approx(STEADY[[14, 15 + missed]], abs=0.03)]
    assert found["rejected_s"] == [] and "pauses from 11.7" in found["warnings"][0]
    assert found["rate_per_min"] == pytest.approx(75, abs=0.1)
    assert found["readable_share"]["value"] < 96


@pytest.mark.parametrize("fault", [0.0, 5.0, noisy(np.zeros(250), 1.0)], ids=["0", "rail", "noise"])
def test_a_frozen_or_noisy_stretch_is_no_pause(analyze, fault):
    samples = beats(STEADY)
    samples[615:865] = fault
    _, found = analyze("pulse", {"ppg": samples}, rate_hz=50)
    assert found["pauses_s"] == []
    assert any(start < 13 and end > 17 for start, end in found["rejected_s"])


@pytest.mark.parametrize("pause", [(48, 88), (100, 140), (0, 32)])
def test_a_pause_in_breathing_is_named(analyze, pause):
    t = np.arange(1400) / 10
    chest = np.sin(np.pi * t / 4) ** 2 * ((t < pause[0]) | (t > pause[1]))
    _, found = analyze("breathing", {"resp": noisy(chest + 0.05 * np.sin(7 * t))}, rate_hz=10)
    assert found["pauses_s"] == [pytest.approx(pause, abs=0.7)] and found["rejected_s"] == []
    assert found["rate_while_breathing"]["value"] == pytest.approx(15, abs=0.1)
    over_all = 60 * 24 / 136 if pause == (48, 88) else 15
    assert found["rate_per_min"] == pytest.approx(over_all, abs=0.1)


T = np.arange(4000) / 2000
SINE = np.sin(2 * np.pi * 10.3 * T)
TONES = sum(np.sin(2 * np.pi * hz * T + hz**2) for hz in (3, 7, 13, 23, 41, 71, 127)) / 4
HARMONICS = 2 + sum(
    size * np.cos(2 * np.pi * 100 * k * T) for k, size in [(1, 1), (2, -0.3), (3, 0.1)]
)


def filtered(samples, kind="low"):
    """Settled, since the signals repeat."""
    return lfilter(*butter(1, 30, kind, fs=2000), np.tile(samples, 2))[len(samples) :]


@pytest.mark.parametrize(
    ("stimulus", "output"),
    [
        (HARMONICS, HARMONICS**3 / 30),
        (HARMONICS, np.roll(HARMONICS**3, 3) / 30),
        (SINE, np.clip(SINE, -0.7, 0.7)),
        (TONES, filtered(np.tanh(2 * TONES))),
        (TONES, np.abs(TONES + 0.5)),
    ],
    ids=["cubed", "cubed and late", "clipped", "saturated and filtered", "rectified"],
)
def test_a_distorting_unit_has_no_delay_and_no_corner(analyze, stimulus, output):
    columns = {"in": noisy(stimulus, 0.001), "out": noisy(output, 0.001, 1)}
    code, found = analyze("response", columns, rate_hz=2000)
    assert code == 1 and "not linear" in found["reason"] and found["warnings"]
    assert {each["value"] for each in found["measurements"]} == {None}


SQUARE = square(2 * np.pi * 5 * T + 0.01)


@pytest.mark.parametrize(
    ("stimulus", "output"),
    [
        (SQUARE, filtered(SQUARE)),
        (SQUARE, filtered(SQUARE, "high")),
        (TONES, filtered(TONES) + 0.3 * np.sin(2 * np.pi * 50 * T)),
        (TONES, noisy(filtered(TONES), 0.3, 2)),
        (HARMONICS, -3 * HARMONICS),
    ],
    ids=["square", "square, high-pass", "hum", "noise", "inverted"],
)
def test_a_linear_unit_is_not_blamed_for_its_stimulus_or_for_noise(analyze, stimulus, output):
    columns = {"in": noisy(stimulus, 0.001), "out": noisy(output, 0.001, 1)}
    code, found = analyze("response", columns, rate_hz=2000)
    assert (code, found["warnings"]) == (0, []) and found["coherence"] > 0.9


def test_slight_distortion_is_named_and_widens_the_uncertainty(analyze):
    columns = {"in": noisy(TONES, 0.001), "out": noisy(filtered(TONES + 0.05 * TONES**2), 0.001, 1)}
    _, found = analyze("response", columns, rate_hz=2000)
    assert "not quite linear" in found["warnings"][0]
    assert "distortion" in found["high_corner"]["budget"]
    assert covers(found["high_corner"], 30.3, 3)


def test_an_output_that_does_not_keep_step_has_no_response(analyze):
    output = SINE * (1 + 1.2 * np.sin(2 * np.pi * 3 * T))
    columns = {"in": noisy(SINE), "out": noisy(output, seed=1)}
    code, found = analyze("response", columns, rate_hz=2000, spec=("gain", 2))
    assert (code, found["verdict"]) == (3, "incomplete") and "coherence" in found["reason"]


HZ = np.geomspace(10, 10_000, 31)
GAIN = 2 / (1 + 1j * HZ / 500)
DB, DEGREES = 20 * np.log10(abs(GAIN)), np.angle(GAIN, deg=True)


@pytest.mark.parametrize(
    "columns",
    [
        {"Frequency (Hz)": HZ, "Channel 2 Magnitude (dB)": DB.round(3)},
        {"f/kHz": HZ[::-1] / 1000, "gain": abs(GAIN[::-1])},
        {"freq": HZ, "Vin (V)": 0 * HZ + 0.5, "Vout (mV)": 500 * abs(GAIN)},
        {
            "Frequency (Hz)": HZ,
            "Amplitude (Vpp)": 0 * HZ + 1,
            "Gain (dB)": DB,
            "Phase (deg)": DEGREES,
        },
        {
            "Frequency (Hz)": HZ,
            "C1 Magnitude (dB)": 0 * HZ,
            "C2 Magnitude (dB)": DB,
            "C2 Phase (deg)": DEGREES,
        },
    ],
)
def test_a_table_of_gain_against_frequency(analyze, columns):
    code, found = analyze("response", columns)
    assert code == 0 and found["gain"]["value"] == pytest.approx(2, rel=1e-3)
    assert found["high_corner"]["value"] == pytest.approx(500.2, abs=0.3)
    delay_ms = pytest.approx(1e3 / (2 * np.pi * 500), rel=0.01)
    assert found["group_delay"]["value"] == (delay_ms if "Phase" in str(list(columns)) else None)


def test_a_dense_noisy_table_is_averaged_and_can_be_judged(analyze):
    hz = np.geomspace(10, 10_000, 3000)
    columns = {"Frequency (Hz)": hz, "Gain (dB)": noisy(-10 * np.log10(1 + (hz / 500) ** 2), 0.2)}
    code, found = analyze("response", columns, "--at", "20", spec=("high_corner", "600 Hz"))
    assert code == 0 and covers(found["high_corner"], 500, 25)


def test_a_table_with_two_gains_asks_which(analyze):
    columns = {"Frequency (Hz)": HZ, "A gain (dB)": DB, "B gain (dB)": DB - 6}
    code, said = analyze("response", columns)
    assert code == 2 and "--channel" in said
    _, found = analyze("response", columns, "--channel", "B gain", "--reference", "A gain")
    assert found["gain"]["value"] == pytest.approx(0.501, abs=0.001)


STEPS = np.repeat([2, 50, 100, 150, 100, 2, 50], [40, 30, 35, 45, 30, 25, 45])


@pytest.mark.parametrize(
    "load",
    [STEPS, np.linspace(5, 90, 250), np.repeat([5, 60, 5, 90, 5, 75, 5], 40)],
    ids=["steps", "ramp", "uneven bursts"],
)
def test_the_changes_of_a_load_are_no_noise(analyze, load):
    columns = {"Curr avg 1": noisy(load, 0.02) / 1e3, "Volt avg 1": noisy(0 * load + 3.3, 1e-4)}
    code, found = analyze("current", columns, rate_hz=100)
    assert code == 0 and covers(found["mean_current"], load.mean(), 0.01)
    assert covers(found["charge"], load.sum() / 100, 0.03)


def test_a_step_may_lie_anywhere_between_two_instant_samples(analyze):
    _, found = analyze("current", {"I (mA)": noisy(STEPS, 0.02)}, rate_hz=100)
    steps = np.sqrt(np.sum(np.diff(STEPS) ** 2) / 12) / len(STEPS)
    assert found["mean_current"]["budget"]["steps between samples"] == pytest.approx(steps, 0.01)
