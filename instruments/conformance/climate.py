"""Conformance of a chamber, by its own thermometer."""

from vitalbench.instruments.conformance.hookup import Check, Hookup, agree, measured

WARM_C, MILD_C = 30.0, 26.0
KEPT_S = 120.0
BAND_K = 1.0


def hold_waits_for_the_temperature_and_keeps_it(hookup: Hookup) -> None:
    agree("the air", measured(hookup.call("hold", WARM_C)), WARM_C, "°C", BAND_K)
    if "operator" not in hookup.terminal.driver.roles:
        hookup.station.clock.sleep(KEPT_S)
    agree("the air", measured(hookup.call("air_temperature")), WARM_C, "°C", BAND_K)


def holds_again_after_make_safe(hookup: Hookup) -> None:
    hookup.terminal.make_safe()
    agree("the air", measured(hookup.call("hold", MILD_C)), MILD_C, "°C", BAND_K)


CHAMBER: list[Check] = [hold_waits_for_the_temperature_and_keeps_it, holds_again_after_make_safe]
