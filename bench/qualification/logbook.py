"""A station's logbook: its qualifications, its checks, and the runs that relied on them."""

from collections.abc import Iterator
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, TypeAlias

from vitalbench.errors import RecordError
from vitalbench.records.journal import Journal, read_events

Entry: TypeAlias = dict[str, Any]


class Logbook:
    """It lies beside the reference file, and goes on when that is replaced."""

    def __init__(self, reference: Path) -> None:
        self.path = reference.with_name(f"{reference.stem}.checks.jsonl")

    def entries(self) -> Iterator[Entry]:
        return read_events(self.path) if self.path.exists() else iter(())

    def enter(self, event: str, **content: Any) -> None:
        time = datetime.now(UTC).isoformat(timespec="seconds")
        try:
            with closing(Journal(self.path)) as journal, self.path.open("r+b") as file:
                file.truncate(file.read().rfind(b"\n") + 1)  # a crash may have cut a line short
                journal.append({"event": event, "time": time, **content})
                journal.sync()
        except OSError as error:
            raise RecordError(
                f"{self.path}: cannot be written ({error.strerror}). Free space, or keep the "
                "reference file in a folder that the bench may write to."
            ) from None

    def checks(self, reference_id: str) -> list[Entry]:
        """The qualification, which counts as a good check, and every check against it."""
        return [e for e in self.entries() if e["event"] != "run" and e["reference"] == reference_id]

    def unconfirmed(self) -> list[Path]:
        """The records of the runs since the last good check."""
        runs: list[Path] = []
        for entry in self.entries():
            if entry["event"] == "run":
                # The lab may have moved the runs and the logbook together, or only the logbook.
                places = [self.path.parent / entry["near"], Path(entry["folder"])]
                runs += [place.resolve() for place in places if place.is_dir()][:1]
            elif entry["ok"]:
                runs.clear()
        return runs
