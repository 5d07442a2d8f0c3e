"""The process that runs the bench for the panel.

It is apart from the server because only a main thread can be stopped by a signal, and so that
either can die without leaving an output on.
"""

import signal
import traceback
from pathlib import Path
from types import SimpleNamespace

from vitalbench.engine.settings import Settings
from vitalbench.errors import InputError, VitalbenchError
from vitalbench.instruments import terminal
from vitalbench.panel.desk import Desk, Message
from vitalbench.panel.sitting import Sitting
from vitalbench.panel.survey import survey

_PATHS = ("station", "spec", "reference", "out", "emulate")


def _settings(job: Message) -> Settings:
    given = job["settings"]
    paths = {key: Path(given[key]) for key in _PATHS if given.get(key)}
    return Settings.of(SimpleNamespace(**given | paths))


def _words(error: Exception) -> str:
    if isinstance(error, VitalbenchError):
        return str(error)
    traceback.print_exception(error)
    return f"{type(error).__name__}: {error}. The panel's terminal has the details."


def _survey(desk: Desk, job: Message) -> None:
    try:
        with desk.stoppable():
            found = survey(_settings(job), job["folder"])
    except KeyboardInterrupt:
        found = {"problem": "The check was stopped."}
    except Exception as error:
        found = {"problem": _words(error)}
    desk.show(readiness={"suite": job["suite"], "plan": job["plan"], **found})


def _sit(desk: Desk, job: Message) -> None:
    sitting, ending = None, {"kind": "finished", "text": ""}
    try:
        with desk.stoppable():
            sitting = Sitting(desk, _settings(job), job)
            sitting.run()
        sitting.conclude()
    except KeyboardInterrupt:
        ending = {"kind": "stopped", "text": "Every finished unit is on record."}
    except Exception as error:
        if isinstance(error, InputError) and not (sitting and sitting.begun):
            return desk.show(phase="start", prompt=None, notice=str(error))
        ending = {"kind": "halted", "text": _words(error)}
    desk.show(phase="ended", prompt=None, ending=ending)


def main() -> None:
    """Do the server's jobs one after another, until it goes away."""
    signal.signal(signal.SIGINT, lambda *_: None)  # between jobs there is nothing to stop
    desk = Desk()
    with terminal.replaced_by(desk):
        for job in desk.jobs():
            (_sit if job["do"] == "start" else _survey)(desk, job)


if __name__ == "__main__":
    main()
