"""What the Allure page opens on: the verdict, and the table of all measurements."""

from importlib.resources import files

from vitalbench.records.model import Record
from vitalbench.reports import wording
from vitalbench.reports.kinds import by_kind
from vitalbench.reports.outcomes import notes_of, qualifiers_of


def overview(record: Record) -> str:
    """A piece of HTML for the top of the page. It hides while a test is shown."""
    from jinja2 import Environment, StrictUndefined

    environment = Environment(
        autoescape=True,
        undefined=StrictUndefined,
        finalize=lambda value: wording.printable(str(value)),
        trim_blocks=True,
    )
    template = files("vitalbench.reports.allure").joinpath("overview.html")
    qualifiers = qualifiers_of(record)
    return environment.from_string(template.read_text(encoding="utf-8")).render(
        record=record,
        qualifiers=qualifiers,
        tone="doubt" if qualifiers and record.verdict == "pass" else record.verdict,
        notes=notes_of(record),
        groups=by_kind(record.measurements.values()),
        words=wording,
    )
