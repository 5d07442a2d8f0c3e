"""`vitalbench sign`: put a name, a time and a meaning to sealed records, or make a key to do so."""

import argparse
import getpass
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from vitalbench.cli.output import add_json_flag, print_json, show_progress
from vitalbench.cli.verify import runs_in
from vitalbench.errors import InputError
from vitalbench.phrases import counted

if TYPE_CHECKING:
    from vitalbench.lots.audit import Audit
    from vitalbench.lots.ledger import Ledger
    from vitalbench.records.seal import Seal


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("runs", type=Path, nargs="*", metavar="RUN", help="or a folder of runs")
    keys = parser.add_mutually_exclusive_group(required=True)
    keys.add_argument("--key", type=Path, metavar="FILE", help="your private key")
    keys.add_argument(
        "--new-key", type=Path, metavar="FILE", help="make a private key, and a .pub file beside it"
    )
    parser.add_argument("--name", help="the signer's full name (default: the one in the key)")
    parser.add_argument("--meaning", metavar="TEXT", help="such as performed, reviewed or approved")
    add_json_flag(parser)
    parser.epilog = "The passphrase is asked for at a terminal, and else read from standard input."


def _passphrase(key: Path, twice: bool = False) -> str:
    if sys.stdin and sys.stdin.isatty():
        try:
            answer = getpass.getpass(f"Passphrase for {key.name}: ")
            if twice and answer != getpass.getpass("The same again: "):
                raise InputError("The two passphrases differ. No key was made.")
        except EOFError:
            answer = ""
    else:
        answer = sys.stdin.readline().rstrip("\r\n") if sys.stdin else ""
    if not answer:
        raise InputError("No passphrase was given. Type it, or pipe it to standard input.")
    return answer


def _new_key(arguments: argparse.Namespace) -> None:
    from vitalbench.records.keys import check_new_key, make_key, public_file_of
    from vitalbench.records.signatures import fingerprint, one_line
    from vitalbench.reports.wording import printable

    if arguments.runs or arguments.meaning:
        raise InputError("--new-key only makes a key. Then sign with --key, in a second command.")
    path, name = arguments.new_key, one_line(arguments.name or "", "--name")
    check_new_key(path)
    key = fingerprint(make_key(path, name, _passphrase(path, twice=True)))
    if arguments.json:
        print_json({"name": name, "key": key, "private": path, "public": public_file_of(path)})
    else:
        print(f"Key {key} of {name}")
        print(printable(f"Keep to yourself: {path}\nGive to the lab:  {public_file_of(path)}"))


def _ledgers_to_sign(audits: Sequence["Audit"]) -> list[tuple[str, "Ledger"]]:
    for audit in audits:
        if audit.flaws:
            raise InputError(f"Lot {audit.lot}: {audit.flaws[0].text} Nothing was signed.")
        if audit.open_runs:
            raise InputError(
                f"Lot {audit.lot}: the ledger has only the start of {audit.open_runs[0]}. Nothing "
                "was signed. Let the run end, or resume the lot with `lot run`."
            )
    return [(audit.lot, ledger) for audit in audits for ledger in audit.ledgers]


def _show(seals: Sequence["Seal"], audits: Sequence["Audit"], meaning: str) -> None:
    """A signer sees what is signed before the key is unlocked."""
    from vitalbench.lots.audit import lots_without_ledger
    from vitalbench.records.reader import open_record

    voided = {id for audit in audits for id in audit.runs.roster.voids}
    for record in (open_record(seal.folder) for seal in seals):
        marks = ["SIMULATED"] * record.simulated + ["partial"] * record.partial
        marks += ["set aside"] * (record.id in voided)
        about = ", ".join([record.suite, f"unit {record.serial}", record.verdict.upper(), *marks])
        show_progress(f"To sign as {meaning}: {about}")
    for audit in audits:
        runs = counted(len(audit.runs.roster.runs), "run")
        show_progress(f"To sign as {meaning}: the ledger of lot {audit.lot}, with {runs}")
    for lot in lots_without_ledger([each.folder for each in seals], audits):
        show_progress(f"No ledger of lot {lot} is signed, so its completeness stays unproven.")


def _sign(arguments: argparse.Namespace) -> None:
    from vitalbench.lots.audit import audit_lots
    from vitalbench.records.keys import holder_of, unlock
    from vitalbench.records.seal import unbroken_seal
    from vitalbench.records.signatures import add_signature, fingerprint, one_line
    from vitalbench.reports.wording import printable, time_text

    if not arguments.runs:
        raise InputError("Name the run to sign, or a folder of runs.")
    meaning = one_line(arguments.meaning or "", "--meaning")
    name = one_line(arguments.name or holder_of(arguments.key), "--name")
    seals = [unbroken_seal(folder) for folder in runs_in(arguments.runs)]
    audits = list(audit_lots(arguments.runs))
    ledgers = _ledgers_to_sign(audits)
    interrupted = {folder for audit in audits for folder in audit.interruptions}
    seals = [seal for seal in seals if seal.folder not in interrupted]
    for seal in seals:
        if not seal.digest:
            raise InputError(
                f"{seal.folder}: is unfinished, so it has no seal to sign. Nothing was signed. "
                "Name only finished runs."
            )
    _show(seals, audits, meaning)
    key = unlock(arguments.key, _passphrase(arguments.key))
    items: list[tuple[Path, str, dict[str, str]]] = [(s.folder, s.digest, {}) for s in seals]
    items += [(ledger.folder, ledger.digest, {"lot": lot}) for lot, ledger in ledgers]
    for folder, digest, more in items:
        made = add_signature(folder, digest, key, name, meaning)
        if arguments.json:
            about = {"run": folder, "digest": digest, "file": made.file}
            signer = {"name": name, "meaning": meaning, "key": fingerprint(made.key)}
            print_json({**about, **signer, "time": made.time.isoformat(), **more})
        else:
            print(printable(f"{folder}: signed by {name}, {meaning}, {time_text(made.time)}"))


def main(arguments: argparse.Namespace) -> int:
    (_new_key if arguments.new_key else _sign)(arguments)
    return 0
