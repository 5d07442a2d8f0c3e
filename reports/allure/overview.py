"""What the Allure page opens on: the verdict, and the table of all measurements."""

import hashlib
from importlib.resources import files

from vitalbench.records.model import Record
from vitalbench.reports import wording
from vitalbench.reports.allure.results import uuid_of
from vitalbench.reports.kinds import by_kind
from vitalbench.reports.outcomes import notes_of, qualifiers_of


def overview(record: Record, linked: bool = False) -> str:
    """A piece of HTML for the top of the page. It hides while a test is shown.

    With `linked`, each measurement leads to its test, by the address that Allure 3 gives it.
    """
    from jinja2 import Environment, StrictUndefined

    environment = Environment(
        autoescape=True,
        undefined=StrictUndefined,
        finalize=lambda value: wording.printable(str(value)),
        trim_blocks=True,
    )
    template = files("vitalbench.reports.allure").joinpath("overview.html")
    qualifiers = qualifiers_of(record)
    links = {
        test.name: hashlib.md5(uuid_of(record, test).encode(), usedforsecurity=False).hexdigest()
        for test in (record.tests if linked else ())
    }
    return environment.from_string(template.read_text(encoding="utf-8")).render(
        record=record,
        qualifiers=qualifiers,
        tone="doubt" if qualifiers and record.verdict == "pass" else record.verdict,
        notes=notes_of(record),
        groups=by_kind(record.measurements.values()),
        links=links,
        words=wording,
    )
