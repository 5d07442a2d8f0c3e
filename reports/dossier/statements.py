"""The parts of a bench test report that only a person can supply, and where each came from."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from vitalbench.lot_rule import LotRule
from vitalbench.reports.dossier.document import Block, Cell, Facts, HeadingBlock, Text

NOT_STATED = Text("not stated", "warn")

_FROM_SPEC = Text("From the specification, as it was when testing began.", "muted")
_FROM_FLAG = Text("Stated for this report, and not under the seal.", "muted")


@dataclass(frozen=True)
class Statements:
    """`sealed` is the [lot] table of the records' spec. `given` holds texts under its keys."""

    sealed: LotRule | None
    given: Mapping[str, str] = field(default_factory=dict)

    def of(self, key: str) -> Cell:
        """A later statement stands beside the sealed one, and never in its place."""
        lines: list[str | Text] = []
        if text := getattr(self.sealed, key, ""):
            lines += [text, _FROM_SPEC]
        if self.given.get(key, text) != text:
            lines += [self.given[key], _FROM_FLAG]
        return lines or NOT_STATED

    def objective(self) -> Iterator[Block]:
        """The section on why the test was made, and to which protocol."""
        yield HeadingBlock("Objective and protocol")
        yield Facts([("Objective", self.of("objective")), ("Protocol", self.of("protocol"))])

    def samples(self, facts: Sequence[tuple[str, Cell]]) -> Iterator[Block]:
        """The section on what was tested. `facts` are what the records say of it."""
        yield HeadingBlock("Test samples")
        described, why = self.of("samples"), self.of("sample_rationale")
        yield Facts([("Description", described), *facts, ("Why this number", why)])

    def conclusion(self, finding: Cell, deviations: int) -> Iterator[Block]:
        """The section that sets the bench's `finding` beside the laboratory's own words."""
        effect = self.of("deviation_effect")
        if not deviations and effect is NOT_STATED:
            effect = "There was no deviation."
        yield HeadingBlock("Conclusion")
        yield Facts(
            [
                ("By the criteria", finding),
                ("Effect of deviations", effect),
                ("Laboratory's conclusion", self.of("conclusion")),
            ]
        )
