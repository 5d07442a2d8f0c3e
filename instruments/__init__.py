"""Roles, drivers and the station that opens them. What is public is what a new driver needs."""

from typing import TYPE_CHECKING, Any

from vitalbench.instruments.declaration import Ceiling, role
from vitalbench.instruments.driver import Connection, Driver, Identity

if TYPE_CHECKING:
    from vitalbench.instruments.transcript import PlayedCall, play_transcript

__all__ = ["Ceiling", "Connection", "Driver", "Identity", "PlayedCall", "play_transcript", "role"]


def __getattr__(name: str) -> Any:
    # Lazy, because a run waits for its watchdog to import this package.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from vitalbench.instruments import transcript

    return getattr(transcript, name)
