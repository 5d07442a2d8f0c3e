"""Roles: what a suite may ask of an instrument, whatever its model.

The first argument of every method says where. A driver gets the instrument's own channel there
(`"1"`, `"ai0"`, or `""` when the wiring names none). A test gives the name of a signal instead,
and the station looks up instrument and channel in its wiring.

A method returns once the instrument has confirmed the command. It raises `InstrumentError` for
whatever goes wrong, a clipped or overloaded input included.

What moves is stopped first. Stimuli go off before supplies, so that no unpowered input is driven.
"""

from collections.abc import Sequence
from typing import Annotated, Protocol

from vitalbench.accuracy import Accuracy
from vitalbench.instruments.declaration import Ceiling, built_in_roles, role
from vitalbench.reading import Reading
from vitalbench.waveform import Array, Reception, Waveform

VOLTAGE = Ceiling("voltage", "V", credible=10e3)
Volts = Annotated[float, VOLTAGE]
Amperes = Annotated[float, Ceiling("current", "A", credible=200)]
Millimetres = Annotated[float, Ceiling("travel", "mm", credible=10e3)]
Millilitres = Annotated[float, Ceiling("volume", "ml", cumulative=True, credible=1e6)]
MillilitresPerMinute = Annotated[float, Ceiling("flow", "ml/min", credible=1e5)]
Celsius = Annotated[float, Ceiling("temperature", "°C", credible=1000, floor="lowest_temperature")]


@role("generator", stop_order=30)
class Generator(Protocol):
    """A voltage output. Levels are into a high impedance. Each call returns its accuracy."""

    def sine(
        self, channel: str, frequency_hz: float, amplitude_v: Volts, offset_v: Volts = 0.0
    ) -> Accuracy:
        """Switch on a sine whose peak is `amplitude_v` above `offset_v`."""

    def dc(self, channel: str, level_v: Volts) -> Accuracy:
        """Switch on a steady level."""

    def play(self, channel: str, samples_v: Annotated[Array, VOLTAGE], rate_hz: float) -> Accuracy:
        """Play the samples over and over, beginning with the first as the call returns."""

    def memory(self, channel: str) -> int:
        """The most samples that `play` takes."""

    def off(self, channel: str) -> None:
        """Switch the channel's output off."""


@role("oscilloscope", stop_order=100)
class Oscilloscope(Protocol):
    """Captures the voltage on one channel as a waveform, in volts."""

    def capture(self, channel: str, duration_s: float, range_v: float | None = None) -> Waveform:
        """One record of at least `duration_s` within ± `range_v`, or ranged to fit the signal."""


@role("daq", stop_order=100, several=True)
class Daq(Protocol):
    """Analog inputs on one sample clock.

    The waveforms of an acquisition share one `start_s`, although a multiplexer converts them one
    after the other. Where that skew matters, measure it.
    """

    def acquire(
        self, channels: Sequence[str], rate_hz: float, duration_s: float, range_v: float = 10.0
    ) -> list[Waveform]:
        """Sample on the smallest range that holds ± `range_v`, and wait for the result."""

    def start(
        self, channels: Sequence[str], rate_hz: float, duration_s: float, range_v: float = 10.0
    ) -> None:
        """Begin such an acquisition and return, so that the stimulus can change during it."""

    def finish(self, channels: Sequence[str]) -> list[Waveform]:
        """Wait for the acquisition that was started on these channels."""


@role("multimeter", stop_order=100)
class Multimeter(Protocol):
    """Measures a steady voltage in volts, or a steady current in amperes."""

    def measure_voltage(self, channel: str, duration_s: float = 0.1) -> Reading:
        """The mean in volts over about `duration_s`, in whole mains cycles."""

    def measure_current(self, channel: str, duration_s: float = 0.1) -> Reading:
        """The mean in amperes over about `duration_s`, in whole mains cycles."""


@role("supply", stop_order=50)
class Supply(Multimeter, Protocol):
    """A voltage source that reads back. A reading taken at the limit is an error."""

    def source_voltage(self, channel: str, level_v: Volts, limit_a: Amperes) -> Reading:
        """Switch on, and return the voltage that is applied."""

    def off(self, channel: str) -> None:
        """Switch the channel's output off."""


@role("source_meter", stop_order=40)
class SourceMeter(Supply, Protocol):
    """A supply that can also source a current, in amperes, up to a limit in volts."""

    def source_current(self, channel: str, level_a: Amperes, limit_v: Volts) -> Reading:
        """Switch on, and return the current that is applied."""


@role("pump", stop_order=10)
class Pump(Protocol):
    """A negative volume is withdrawn."""

    def dispense(
        self, channel: str, volume_ml: Millilitres, rate_ml_min: MillilitresPerMinute
    ) -> Reading:
        """Pump a volume, wait, and return the millilitres delivered."""

    def start(
        self, channel: str, volume_ml: Millilitres, rate_ml_min: MillilitresPerMinute
    ) -> None:
        """Begin to pump a volume and return. The pump stops by itself once it is delivered."""

    def stop(self, channel: str) -> Reading:
        """Stop, and return the millilitres delivered since `start`."""


@role("stage", stop_order=20)
class Stage(Protocol):
    """A linear axis. Positions are in millimetres from its home."""

    def move_to(self, channel: str, position_mm: Millimetres) -> Reading:
        """Move to a distance from home, wait, and return the position reached in millimetres."""


@role("chamber", stop_order=60)
class Chamber(Protocol):
    """A climatic chamber around the unit. It stays on between tests, and stops with the run."""

    def hold(self, channel: str, temperature_c: Celsius) -> Reading:
        """Bring the air to a temperature and keep it there. Wait, and return the °C reached."""

    def air_temperature(self, channel: str) -> Reading:
        """In °C, by the chamber's own sensor."""


@role("conductivity_meter", stop_order=100)
class ConductivityMeter(Protocol):
    """Measures the electrical conductivity of a liquid, in S/m."""

    def conductivity(self, channel: str) -> Reading:
        """In S/m at the liquid's own temperature: what a field sees, so not compensated."""


@role("thermometer", stop_order=100)
class Thermometer(Protocol):
    """Measures the room's temperature, in °C."""

    def temperature(self, channel: str) -> Reading:
        """In °C."""


@role("telemetry", stop_order=100)
class Telemetry(Protocol):
    """Receives the samples that a unit sends by radio."""

    def receive(self, channel: str, duration_s: float) -> Reception:
        """What the unit sends from now on, for `duration_s`. Silence is `NoSignalError`."""


@role("console", stop_order=100)
class Console(Protocol):
    """The unit's own port for commands."""

    def send(self, channel: str, command: str, takes_s: float = 0.0) -> str:
        """Send one line, and return the reply. `takes_s` is allowed on top of the timeout."""

    def identify(self, channel: str) -> dict[str, str]:
        """The unit's `serial` and `firmware`, as far as the station says how to ask for them."""


class Operator(Protocol):
    """The person at the bench. Each method returns once they have confirmed."""

    def load_unit(self, serial: str) -> list[str] | None:
        """Have this unit put on the bench. Give what was scanned, if anything: its serial last."""

    def arrange(self, setup: str, instruction: str) -> None: ...

    def answer(self, question: str) -> bool:
        """Ask a question about the unit that is answered with yes or no."""


ROLES: dict[str, type] = {name: each.protocol for name, each in built_in_roles().items()}
"""The protocols of the built-in roles."""
