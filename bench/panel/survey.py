"""Whether the station is ready for a suite, as `doctor` and the station's logbook see it."""

from dataclasses import replace

from vitalbench.engine.engine import Engine
from vitalbench.engine.settings import Settings
from vitalbench.fixtures.plugin.runner import list_tests
from vitalbench.instruments.checkup import Checkup, check_instrument, readiness
from vitalbench.panel.desk import Message
from vitalbench.sim.simulation import faults_of
from vitalbench.suite import find_suite


def _instrument(found: Checkup, simulated: bool) -> Message:
    who = found.identity
    return {
        "name": found.instrument,
        "identity": f"{who.maker} {who.model}".strip() if who else found.driver,
        "calibration_due": None if simulated else found.calibration_due,
        "problem": found.problem,
    }


def _last_check(engine: Engine) -> Message:
    if not engine.gate:
        return {"state": "none", "text": "This station has no reference unit, so none is made."}
    standing = engine.gate.standing()
    if standing.problem:
        then = "It is waived." if engine.gate.waiver else "It is made before the first unit."
        return {"state": "due", "text": f"The check {standing.problem}. {then}"}
    when = standing.last_good[:16].replace("T", " ")
    return {"state": "good", "text": f"The station was in control on {when} UTC."}


def survey(settings: Settings, folder: str) -> Message:
    """Open and test each instrument that the plan is wired to, and let go of it again."""
    suite = find_suite(folder, settings.spec, settings.plan)
    engine, tests = replace(settings, database="").engine(suite), list_tests(suite)
    file = engine.station_file
    wired = [each for each in file.wiring.get(suite.name, {}) if each in suite.spec.signals]
    names = list(dict.fromkeys(file.terminal(suite.name, signal)[0] for signal in wired))
    found: Message = {"check": _last_check(engine), "problem": "", "warnings": []}
    if engine.simulation:
        checkups = [Checkup(name, file.instruments[name].driver, None) for name in names]
        found["faults"] = [fault.name for fault in faults_of(suite)]
    else:
        try:
            checkups = [check_instrument(engine.station, name) for name in names]
        finally:
            engine.station.close()
        ready = readiness(engine.station, suite, {t.name: t.uses for t in tests}, checkups)
        found |= {"problem": ready.problem, "warnings": ready.warnings}
    return found | {"instruments": [_instrument(c, bool(engine.simulation)) for c in checkups]}
