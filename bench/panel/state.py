"""What every open page shows. It is kept here, so that a page can be closed at any moment."""

import asyncio
import time
from collections.abc import AsyncIterator, Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from vitalbench.engine.settings import Settings
from vitalbench.errors import InputError, suggest
from vitalbench.panel.bench_process import BenchProcess, Message
from vitalbench.panel.choices import Answer, Choices, Family
from vitalbench.panel.views import run_view
from vitalbench.records.journal import JOURNAL
from vitalbench.records.reader import open_record
from vitalbench.station_file import load_station

POLL_S = 0.03
"""How often the journal of the open run is looked at."""
HEARTBEAT_S = 2.0

_OF_A_SITTING = dict.fromkeys(("prompt", "notice", "ending", "verdict", "tests", "log"))
_DIED = (
    "The process that runs the bench ended with code {code}. On hardware its watchdog switches "
    "the outputs off, and reports in the panel's terminal. Check that nothing is still running."
)


class ConflictError(InputError):
    """The request came too late, as from a second tab."""


class Panel:
    """The `phase` is in turn `start`, `opening`, `open`, perhaps `stopping`, and `ended`."""

    def __init__(
        self, settings: Settings, families: Sequence[Family], defective: float | None = None
    ) -> None:
        self.settings, self._families = settings, {each.name: each for each in families}
        self._bench = BenchProcess(self._take, self._died)
        self._changed, self._closed = asyncio.Event(), False
        self._following: Path | None = None
        self._journal_bytes = 0
        about = {
            "simulated": settings.station is None,
            "station": load_station(settings.station).name if settings.station else "simulator",
            "families": [{"name": f.name, "title": f.title, "plans": f.plans} for f in families],
        }
        self.shown: Message = {
            **dict.fromkeys([*_OF_A_SITTING, "run", "lot", "due", "readiness"]),
            "about": about,
            "phase": "start",
            "choices": self._first_choices(families[0], defective).model_dump(),
        }

    def _first_choices(self, first: Family, defective: float | None) -> Choices:
        """Those of the last lot, so that Enter resumes it. The command's flags come first."""
        settings, last = self.settings, Choices.remembered(self.settings.out)
        if not (last and last.suite in self._families):
            last = Choices(
                suite=first.name, plan="standard", lot="" if settings.station else "DEMO"
            )
        if settings.defect and defective is None:
            defective = 1.0
        flags = {"plan": settings.plan, "lot": settings.lot, "defective": defective}
        given = {key: value for key, value in flags.items() if value is not None}
        operator = settings.operator or last.operator or settings.heading().operator
        return last.model_copy(update={**given, "operator": operator, "fault": ""})

    def _show(self, **parts: Any) -> None:
        self.shown |= parts
        self._changed.set()
        self._changed = asyncio.Event()

    def _take(self, parts: Message) -> None:
        if "following" in parts:
            folder = parts.pop("following")
            self._following, self._journal_bytes = folder and Path(folder), 0
            parts |= {} if folder else {"run": None}
        if found := parts.get("readiness"):
            asked = self.shown["readiness"] or {}
            if any(found[key] != asked.get(key) for key in ("suite", "plan")):
                return  # the operator has chosen another family or plan since
        if parts.get("phase") == "open":
            Choices(**self.shown["choices"]).remember(self.settings.out)
        if self.shown["phase"] == "stopping" and parts.get("phase") in (None, "open"):
            parts = {key: each for key, each in parts.items() if key not in ("phase", "prompt")}
        self._read_journal()
        self._show(**parts)

    def _died(self, code: int) -> None:
        text = _DIED.format(code=code)
        if self._busy:
            self._show(phase="ended", prompt=None, ending={"kind": "halted", "text": text})
        elif (asked := self.shown["readiness"]) and asked.get("pending"):
            self._show(readiness=asked | {"pending": False, "problem": text})

    def _read_journal(self) -> None:
        if folder := self._following:
            with suppress(OSError, InputError):  # the bench itself reports a record's troubles
                if (size := (folder / JOURNAL).stat().st_size) != self._journal_bytes:
                    self._show(run=run_view(open_record(folder), self.settings.out))
                    self._journal_bytes = size

    async def follow_journals(self) -> None:
        """Show each run as its journal grows, until cancelled."""
        while True:
            self._read_journal()
            await asyncio.sleep(POLL_S)

    async def changes(self) -> AsyncIterator[Message]:
        """First all that is shown, and then what has changed. A slow page skips what is past."""
        sent: Message = {}
        while not self._closed:
            changed, now = self._changed, dict(self.shown)
            fresh = {key: part for key, part in now.items() if key not in sent or sent[key] != part}
            sent = now
            yield fresh | {"now": time.time()}
            with suppress(TimeoutError):
                await asyncio.wait_for(changed.wait(), HEARTBEAT_S)

    @property
    def _busy(self) -> bool:
        return self.shown["phase"] not in ("start", "ended")

    def _job(self, do: str, choices: Choices) -> Message:
        if self._busy:
            raise ConflictError("A lot is open already. Finish or stop it first.")
        if choices.suite not in self._families:
            raise InputError(f"There is no such family. {suggest(choices.suite, self._families)}")
        if self.settings.station and (choices.fault or choices.defective is not None):
            raise InputError("Defects and faults belong to the simulator.")
        faults = [*self.settings.fault, *filter(None, [choices.fault])]
        about: Message = {"plan": choices.plan, "lot": choices.lot, "operator": choices.operator}
        settings = asdict(replace(self.settings, **about, fault=faults))
        folder = self._families[choices.suite].folder
        if choices.defective is None:  # `--defect` alone would give it to every unit
            settings["defect"] = None
        return {"do": do, **choices.model_dump(), "folder": folder, "settings": settings}

    def survey(self, choices: Choices) -> None:
        """Check whether the station is ready for this family and plan."""
        job = self._job("survey", choices)
        asked = {"suite": choices.suite, "plan": choices.plan, "pending": True}
        if self.shown["readiness"] != asked:
            self._bench.send(job)
            self._show(readiness=asked)

    def start(self, choices: Choices) -> None:
        """Open a lot, or resume it."""
        job = self._job("start", choices)
        if not (choices.lot and choices.operator):
            raise InputError("Give the lot and the operator's name, for the record.")
        self._bench.send(job)
        self._following = None
        cleared = _OF_A_SITTING | dict.fromkeys(("run", "lot", "due"))
        self._show(**cleared, phase="opening", choices=choices.model_dump())

    def answer(self, answer: Answer) -> None:
        """Pass on the first answer to the waiting prompt, and refuse any other."""
        prompt = self.shown["prompt"]
        if not (prompt and prompt["id"] == answer.prompt):
            raise ConflictError("That prompt was answered already.")
        if answer.do != "answer" and prompt["kind"] != "scan":
            raise ConflictError("A unit is on the bench. Wait until its run has ended.")
        self._bench.send(answer.model_dump())
        self._show(prompt=None, notice=None)

    def stop(self) -> None:
        """Stop whatever the bench is doing, and make it safe."""
        self._bench.stop()
        if self._busy:
            self._show(phase="stopping", prompt=None, notice=None)

    def leave(self) -> None:
        """Go back to the form, from a lot that has ended."""
        if self._busy:
            raise ConflictError("A lot is open. Finish or stop it first.")
        self._following = None
        choices = self.shown["choices"] | {"serials": ""}
        cleared = _OF_A_SITTING | dict.fromkeys(("run", "lot", "due", "readiness"))
        self._show(**cleared, phase="start", choices=choices)

    def hang_up(self) -> None:
        """Stop the bench and end the pages' streams, as the server begins to shut down."""
        self._closed = True
        self.stop()
        self._show()

    def close(self) -> None:
        """Wait until the bench is safe."""
        self._bench.close()
