"""Conformance of pumps and stages, by their own account: nothing else here can see them move."""

from vitalbench.instruments.conformance.hookup import (
    Check,
    Hookup,
    Skipped,
    agree,
    expect,
    measured,
)

VOLUME_ML, RATE_ML_MIN = 0.2, 2.0
TAKES_S = VOLUME_ML / RATE_ML_MIN * 60


def _by_hand(hookup: Hookup) -> bool:
    return "operator" in hookup.terminal.driver.roles


def dispense_waits_and_returns_the_volume(hookup: Hookup) -> None:
    for volume_ml in (VOLUME_ML, -VOLUME_ML):
        with hookup.lasting("dispense", 0.0 if _by_hand(hookup) else TAKES_S):
            moved = measured(hookup.call("dispense", volume_ml, RATE_ML_MIN))
        agree("the volume", moved, volume_ml, "ml", slack=0.01 * VOLUME_ML)


def a_started_pump_stops_by_itself(hookup: Hookup) -> None:
    hookup.call("start", VOLUME_ML, RATE_ML_MIN)
    hookup.station.clock.sleep(1.5 * TAKES_S)
    agree("the volume", measured(hookup.call("stop")), VOLUME_ML, "ml", slack=0.01 * VOLUME_ML)


def _interrupted(hookup: Hookup, method: str) -> None:
    if _by_hand(hookup):
        raise Skipped("a person keeps their own time")
    hookup.call("start", -VOLUME_ML, RATE_ML_MIN)
    hookup.station.clock.sleep(TAKES_S / 3)
    if method == "make_safe":
        hookup.terminal.make_safe()
        hookup.station.clock.sleep(TAKES_S)
    share = -hookup.call("stop").x / VOLUME_ML
    least = 0.25 if method == "stop" else 0.0  # making safe may forget the count
    complaint = f"`{method}` came a third of the way, and {share:.0%} of the volume was moved."
    expect(least <= share < 0.75, complaint)


def stop_returns_what_was_moved_so_far(hookup: Hookup) -> None:
    _interrupted(hookup, "stop")


def make_safe_stops_the_pump(hookup: Hookup) -> None:
    _interrupted(hookup, "make_safe")


def move_to_returns_the_position(hookup: Hookup) -> None:
    for position_mm in (2.0, 1.0):
        agree(
            "the position", measured(hookup.call("move_to", position_mm)), position_mm, "mm", 0.01
        )


def moves_again_after_make_safe(hookup: Hookup) -> None:
    hookup.terminal.make_safe()
    agree("the position", measured(hookup.call("move_to", 2.0)), 2.0, "mm", 0.01)


PUMP: list[Check] = [
    dispense_waits_and_returns_the_volume,
    a_started_pump_stops_by_itself,
    stop_returns_what_was_moved_so_far,
    make_safe_stops_the_pump,
]
STAGE: list[Check] = [move_to_returns_the_position, moves_again_after_make_safe]
