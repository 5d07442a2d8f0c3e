"""A hardware-in-the-loop bench for pulse and breathing sensors."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from vitalbench.accuracy import Accuracy
    from vitalbench.conditions import Conditions
    from vitalbench.errors import (
        BenchError,
        InputError,
        InstrumentError,
        NoSignalError,
        SetupError,
        VitalbenchError,
    )
    from vitalbench.plot import Plot, Series
    from vitalbench.reading import (
        Reading,
        as_reading,
        expanded_uncertainty,
        mean_of,
        systematic,
        uncertain,
    )
    from vitalbench.verdict import Verdict
    from vitalbench.waveform import Array, Reception, Waveform

__all__ = [
    "Accuracy", "Array", "BenchError", "Conditions", "InputError", "InstrumentError",
    "NoSignalError", "Plot", "Reading", "Reception", "Series", "SetupError", "Verdict",
    "VitalbenchError", "Waveform", "as_reading", "expanded_uncertainty", "mean_of", "systematic",
    "uncertain",
]  # fmt: skip


def __getattr__(name: str) -> Any:
    # Lazy, because pytest imports this package into every project that has it installed.
    if name in __all__:
        for home in ("errors", "verdict", "plot", "reading", "accuracy", "waveform", "conditions"):
            module = import_module(f"vitalbench.{home}")
            if hasattr(module, name):
                return getattr(module, name)
    raise AttributeError(f"module 'vitalbench' has no attribute {name!r}")
