"""`vitalbench report`: draw the reports of a run or a lot again."""

import argparse
from pathlib import Path

from vitalbench.cli.output import add_json_flag, print_json, show_progress
from vitalbench.cli.pdf_flags import LETTERHEAD_FLAGS, add_letterhead_flags, save_pdf
from vitalbench.cli.verify import add_trust_flag, trusted_keys
from vitalbench.errors import BenchError, InputError, RecordError

_STATEMENTS = {
    "objective": "why the test was made",
    "protocol": "the test protocol's number and revision",
    "samples": "what the units are, such as finished and sterilized",
    "sample-rationale": "why this number of units is enough",
    "deviation-effect": "what the deviations mean for the results",
    "conclusion": "what the laboratory concludes",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("run", type=Path, metavar="RUN", help="a run's folder, or a lot's")
    parser.add_argument(
        "--pdf", type=Path, metavar="FILE", help="write the PDF/A dossier, in place of the HTML"
    )
    parser.add_argument(
        "--detail",
        action="append",
        metavar="NAME=TEXT",
        help="a line for the dossier's identification, such as the customer; may be repeated",
    )
    add_trust_flag(parser)
    add_json_flag(parser)
    add_letterhead_flags(parser)
    words = parser.add_argument_group(
        'what only a person can say (default: the spec, or "not stated")'
    )
    for flag, text in _STATEMENTS.items():
        words.add_argument(f"--{flag}", metavar="TEXT", help=text)
    parser.epilog = (
        "Exits 0 whatever the verdict. A run with a broken seal is refused, with 2. A lot is "
        "reported without such runs; it names them and any that its ledger misses, and exits 1."
    )
    lot = parser.add_argument_group("for a lot, as in `vitalbench lot report`")
    lot.add_argument("--lot", metavar="ID", help="take only the runs of this lot")
    lot.add_argument("--suite", metavar="NAME", help="take only the runs of this suite")
    lot.add_argument("--spec", type=Path, metavar="FILE", help="decide by its [lot] table")
    lot.add_argument("--pool", action="store_true", help="allow unlike runs, with no decision")


def _details(arguments: argparse.Namespace) -> list[tuple[str, str]]:
    details = []
    for detail in arguments.detail or ():
        name, _, text = (each.strip() for each in detail.partition("="))
        if not (name and text):
            raise InputError(f"--detail {detail!r}: write it as NAME=TEXT, like Location=Room 2.")
        details.append((name, text))
    return details


def _statements(arguments: argparse.Namespace) -> dict[str, str]:
    keys = (flag.replace("-", "_") for flag in _STATEMENTS)
    return {key: text for key in keys if (text := (getattr(arguments, key) or "").strip())}


def _check_flags(arguments: argparse.Namespace) -> None:
    if arguments.pdf:
        from vitalbench.reports.dossier.document import check_destination

        return check_destination(arguments.pdf)
    for flag in ("detail", "trust", *LETTERHEAD_FLAGS, *_STATEMENTS):
        if getattr(arguments, flag.replace("-", "_")):
            raise InputError(f"--{flag} belongs to the dossier. Add --pdf FILE.")


def _report_run(arguments: argparse.Namespace) -> int:
    from vitalbench.lots.attempts import SET_ASIDE
    from vitalbench.lots.bookkeeping import void_of
    from vitalbench.records.reader import open_record
    from vitalbench.records.seal import unbroken_seal
    from vitalbench.reports.terminal.run import print_record

    for flag in ("lot", "suite", "spec", "pool"):
        if getattr(arguments, flag):
            raise InputError(f"--{flag} is for a lot, and {arguments.run} is one run. Drop it.")
    seal, page = unbroken_seal(arguments.run), None
    record = open_record(arguments.run)
    if void := void_of(record):
        record.deviations.append(f"{SET_ASIDE} {void.text}")
    if arguments.pdf:
        from vitalbench.reports.dossier.run import run_dossier

        keys, details = trusted_keys(arguments), _details(arguments)
        dossier = run_dossier(record, seal, keys, details, _statements(arguments))
        save_pdf(dossier, arguments.pdf, arguments)
    else:
        from vitalbench.reports.allure.report import ALLURE_REMEDY, write_report

        try:
            page = write_report(record)
        except RecordError:
            raise
        except BenchError as error:
            raise BenchError(f"No HTML report: {str(error).rstrip('.')}. {ALLURE_REMEDY}") from None
    if arguments.json:
        about: dict[str, object] = {
            "pdf": arguments.pdf,
            "seal": seal.state,
            "digest": seal.digest or None,
        }
        about["void"] = void and void.text
        print_json(record.summary(page) | about)
    else:
        print_record(record, page or arguments.pdf)
    return 0


def _report_lot(arguments: argparse.Namespace) -> int:
    from vitalbench.lots.summary import summarize_lot
    from vitalbench.reports.terminal.lot import print_lot
    from vitalbench.reports.wording import printable

    keys, details = trusted_keys(arguments), _details(arguments)
    chosen = {flag: getattr(arguments, flag) for flag in ("lot", "suite", "spec", "pool")}
    lot = summarize_lot([arguments.run], **chosen, captures=True, progress=show_progress)
    if arguments.pdf:
        from vitalbench.reports.dossier.lot import lot_dossier

        save_pdf(lot_dossier(lot, keys, details, _statements(arguments)), arguments.pdf, arguments)
        files = {"pdf": arguments.pdf}
    else:
        from vitalbench.reports.lot.files import report_folder, write_lot_report

        files = write_lot_report(lot, report_folder(lot, arguments.run))
    if arguments.json:
        print_json(lot.summary() | files)
    else:
        print_lot(lot, {} if arguments.pdf else files)
        if arguments.pdf:
            print(printable(f"\nReport: {arguments.pdf}"))
    return int(bool(lot.runs.damaged or lot.runs.flaws))


def main(arguments: argparse.Namespace) -> int:
    from vitalbench.records.reader import find_records

    _check_flags(arguments)
    first = next(find_records(arguments.run), arguments.run)
    return _report_run(arguments) if first == arguments.run else _report_lot(arguments)
