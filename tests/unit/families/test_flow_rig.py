"""The Fe2O3 pulsatile rig: the fixture drives pumps and valve, and the tube answers."""

import numpy as np
import pytest
from scipy.signal import find_peaks

from vitalbench.analysis.hrv import hrv_bands
from vitalbench.engine.declaration import Declaration
from vitalbench.engine.engine import Engine
from vitalbench.errors import BenchError, InputError
from vitalbench.fixtures.devices.mmsb_pulse import GmrProbe
from vitalbench.fixtures.phantoms.elastic_tube import ElasticTube
from vitalbench.fixtures.phantoms.flow_rig import FlowRig, valve_edges, valve_pulse
from vitalbench.fixtures.plugin.runner import simulate
from vitalbench.reading import expanded_uncertainty
from vitalbench.records.writer import Heading
from vitalbench.sim.rigs.mmsb import MmsbRig
from vitalbench.stimuli.synthetic import arterial
from vitalbench.suite import find_suite
from vitalbench.waveform import Waveform


@pytest.fixture(scope="module")
def engine():
    with Engine(find_suite("mpg"), seed=4, realism="ideal") as engine:
        yield engine


@pytest.fixture(scope="module")
def bench(engine, tmp_path_factory):
    run = engine.start_run(Heading("RIG"), tmp_path_factory.mktemp("runs"))
    run.begin_test(Declaration("rig", setup="tube"))
    run.prepare("tube")
    yield run.bench
    run.end_test()
    run.finish(stopped=False)


@pytest.fixture
def rig(bench):
    rig = FlowRig(bench)
    yield rig
    rig.flush()


@pytest.fixture
def tube(engine, bench):
    """What really happens in the tube."""
    return engine.simulation.bench.rig.loop


def wait(bench, duration_s):
    """The times that pass, at 200 a second."""
    began_s = bench.clock.now()
    bench.clock.sleep(duration_s)
    return np.arange(began_s, began_s + duration_s, 0.005)


def peaks_s(t, pressure):
    return t[find_peaks(pressure, prominence=0.3 * np.ptp(pressure))[0]]


@pytest.mark.parametrize(("g_dl", "ml_min"), [(0.41, 6), (8, 3), (16, 12)])
def test_it_mixes_the_concentration_at_the_flow(bench, rig, tube, g_dl, ml_min):
    rig.pulse(72, 2, concentration_g_dl=g_dl, flow_ml_min=ml_min)
    t, stated = wait(bench, 2), rig.stop()
    assert (stated.concentration_g_dl.x, stated.flow_ml_min.x) == pytest.approx((g_dl, ml_min))
    for true, said in [
        (tube.concentration(t), stated.concentration_g_dl),
        (tube.flow(t), stated.flow_ml_min),
    ]:
        assert true == pytest.approx(said.x, abs=1.5 * expanded_uncertainty(said))
        assert expanded_uncertainty(said) < 0.03 * said.x


@pytest.mark.parametrize("per_min", [55, 100])
def test_it_pulses_at_the_rate(bench, rig, tube, per_min):
    rig.pulse(per_min, 6)
    t = wait(bench, 6)
    assert np.diff(peaks_s(t, tube.pressure(t))) == pytest.approx(60 / per_min, abs=0.008)


@pytest.mark.parametrize(("shape", "width_s"), [(valve_pulse(0.4), 0.4), (arterial, 0.2)])
def test_it_pulses_in_the_shape(bench, rig, tube, shape, width_s):
    rig.pulse(60, 4, shape=shape)
    pressure = tube.pressure(wait(bench, 4))
    assert np.mean(pressure > 0.55 * pressure.max()) == pytest.approx(width_s, abs=0.02)


def test_it_modulates_the_beat_intervals(bench, rig, tube):
    rig.pulse(75, 80, modulation_s={0.1: 0.06, 0.25: 0.03})
    t = wait(bench, 80)
    bands = hrv_bands(peaks_s(t, tube.pressure(t)))
    assert bands.low_s2.x == pytest.approx(0.06**2 / 2, rel=0.1)
    assert bands.high_s2.x == pytest.approx(0.03**2 / 2, rel=0.1)


def test_an_occlusion_stops_the_pulse_and_its_release_surges(bench, rig, tube):
    ((closes_s, opens_s),) = rig.occlude(100, rest_s=3, closed_s=20, peak_s=5).pauses_s
    t = wait(bench, 35)
    pressure, t = tube.pressure(t), t - rig.started_s
    assert opens_s - closes_s == 20
    assert pressure[(t > closes_s + 0.2) & (t < opens_s)].max() < 0.01
    assert t[pressure.argmax()] - opens_s == pytest.approx(5, abs=0.45)
    assert pressure.max() == pytest.approx(2 * pressure[t < closes_s].max(), rel=0.02)


@pytest.mark.parametrize("m_per_s", [4, 7])
def test_the_taps_measure_the_velocity_of_the_elastic_section(bench, rig, tube, m_per_s):
    section = ElasticTube(bench)
    section.set_velocity(m_per_s)
    rig.pulse(72, 8)
    found = section.velocity(*bench.daq.acquire(section.taps, 1000, 8, 5), skew_s=-12.5e-6)
    true = tube.velocity(bench.clock.now())
    assert true == pytest.approx(m_per_s, rel=0.05)
    assert found.x == pytest.approx(true, abs=1.5 * expanded_uncertainty(found))


def test_oxide_settles_in_a_slow_flow_until_it_is_flushed(bench, rig, tube):
    def settled(ml_min):
        rig.pulse(72, 60, flow_ml_min=ml_min)
        amounts = tube.sediment(wait(bench, 60))
        rig.flush()
        rig.place(2.5)
        assert tube.sediment(wait(bench, 1)).max() < 1e-3
        return amounts

    slow, fast = settled(1), settled(18)
    assert np.all(np.diff(slow) > 0)
    assert slow[-1] > 5 * fast[-1] > 0


def test_a_test_that_breaks_off_is_flushed_with_the_magnet_away(tmp_path, monkeypatch):
    rigs, arrange = [], MmsbRig.arrange
    monkeypatch.setattr(MmsbRig, "arrange", lambda rig, to: (rigs.append(rig), arrange(rig, to)))

    def break_off(probe):
        probe._rig.pulse(72, 30)
        raise BenchError("A cable came off.")

    monkeypatch.setattr(GmrProbe, "reference_height", break_off)
    assert simulate("mmsb", out=tmp_path, seed=1, only=["reference_amplitude"]).verdict == "error"
    rig, now_s = rigs[0], rigs[0].world.clock.now()
    t = np.linspace(0, now_s, 2000)
    oxide, washing = rig.loop.concentration(t), rig.loop.flow(t) > 15
    assert oxide.max() > 15 and oxide[-1] == pytest.approx(0, abs=1e-6)
    assert rig.output("standoff")(t[washing]) == pytest.approx(30, abs=0.1)
    assert rig.output("valve").value(now_s) == 0
    for pump in ("stock_pump", "water_pump"):  # full again
        assert rig.output(pump).value(now_s) == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize(
    ("call", "named"),
    [
        (lambda rig: rig.pulse(72, 5, concentration_g_dl=20), "stronger stock"),
        (lambda rig: rig.pulse(72, 5, concentration_g_dl=-1), "cannot be mixed"),
        (lambda rig: rig.pulse(72, 5, flow_ml_min=0), "give up to 20"),
        (lambda rig: rig.pulse(72, 600), "larger syringes"),
        (lambda rig: rig.pulse(0, 5), "above zero"),
        (lambda rig: rig.pulse(np.array([60.0, 0.0]), 5), "above zero"),
        (lambda rig: rig.pulse(np.array([60.0]), 5, modulation_s={0.1: 0.05}), "one or the other"),
        (lambda rig: rig.pulse(72, 5, modulation_s={0.1: 0.6}), "shallower"),
        (lambda rig: rig.occlude(72, 3, 0, 5), "above zero"),
        (lambda rig: ElasticTube(rig._bench).set_velocity(12), "carries 3.5 to 9.51 m/s"),
    ],
)
def test_what_it_cannot_do_is_refused_before_anything_moves(bench, rig, tube, call, named):
    with pytest.raises(InputError, match=named):
        call(rig)
    assert not tube.flow(wait(bench, 1)).any()


def test_a_valve_without_drive_is_the_benchs_fault():
    silence = Waveform(np.random.default_rng(0).normal(0, 5e-4, 4000), 1e-3, name="valve_monitor")
    with pytest.raises(BenchError, match="valve_monitor does not show"):
        valve_edges(silence)
