"""What the operator may choose and send, and the choices that a restarted panel offers again."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from vitalbench.errors import VitalbenchError
from vitalbench.records.files import write_whole

REMEMBERED = ".panel.json"


@dataclass(frozen=True)
class Family:
    """A suite that the panel offers."""

    name: str
    title: str
    folder: Path
    plans: list[str]


class Choices(BaseModel):
    """The form that starts a lot. `serials` is its list, with one serial number a line."""

    model_config = ConfigDict(str_strip_whitespace=True, extra="forbid")

    suite: str
    plan: str
    lot: str = Field(default="", max_length=200)
    operator: str = Field(default="", max_length=200)
    serials: str = ""
    defective: float | None = Field(default=None, ge=0, le=1)
    fault: str = ""

    def remember(self, out: Path) -> None:
        """Keep them beside the runs. The ledger has the list, so that is left out."""
        with suppress(OSError, VitalbenchError):
            write_whole(out / REMEMBERED, self.model_dump_json(exclude={"serials"}).encode())

    @classmethod
    def remembered(cls, out: Path) -> Self | None:
        """Those of the lot that was last opened in this folder, if they can be read."""
        with suppress(OSError, ValueError):
            return cls.model_validate_json((out / REMEMBERED).read_bytes())
        return None


class Answer(BaseModel):
    """An order at the prompt with the id `prompt`. `text` is an answer, a serial or a run."""

    model_config = ConfigDict(extra="forbid")

    prompt: str
    do: Literal["answer", "retest", "admit", "void"] = "answer"
    text: str = Field("", max_length=2000)
    reason: str = Field("", max_length=2000)

    @model_validator(mode="after")
    def _has_reason(self) -> Self:
        if self.do != "answer" and not self.reason.strip():
            raise ValueError("a reason is needed, for the record")
        return self
