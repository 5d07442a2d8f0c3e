"""`vitalbench verify`: check records against their seals, and signatures against trusted keys."""

import argparse
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from vitalbench.cli.output import add_json_flag, print_json
from vitalbench.errors import InputError
from vitalbench.phrases import counted

if TYPE_CHECKING:
    from vitalbench.lots.audit import Audit
    from vitalbench.records.seal import Seal
    from vitalbench.records.signatures import TrustedKeys

_STATES = {
    "intact": "intact",
    "broken": "BROKEN",
    "unfinished": "UNFINISHED: a run was cut off or is still going, so it has no seal",
}


def add_trust_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--trust",
        type=Path,
        metavar="KEYS",
        help="the public keys that the lab trusts: a file of them, or a folder of .pub files",
    )


def trusted_keys(arguments: argparse.Namespace) -> "TrustedKeys | None":
    if arguments.trust is None:
        return None
    from vitalbench.records.keys import load_trusted

    return load_trusted(arguments.trust)


def runs_in(places: Sequence[Path]) -> list[Path]:
    """Every record at or below the given folders. A lot's ledger and report may be named too."""
    from vitalbench.lots.ledger import SUFFIX, find_ledgers
    from vitalbench.records.reader import find_records

    runs: dict[Path, Path] = {}
    for place in places:
        found = list(find_records(place))
        beside_runs = place.name.endswith((SUFFIX, ".report")) and len(places) > 1
        if not (found or beside_runs or (place.is_dir() and find_ledgers([place], ()))):
            raise InputError(f"{place}: holds no run. Give a run's folder, or a folder of runs.")
        runs |= {folder.resolve(): folder for folder in found}
    return list(runs.values())


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("runs", type=Path, nargs="+", metavar="RUN", help="or a folder of runs")
    add_trust_flag(parser)
    parser.add_argument(
        "--require",
        action="append",
        default=[],
        metavar="MEANING",
        help="demand a trusted signature with this meaning; may be repeated",
    )
    add_json_flag(parser)
    parser.epilog = (
        "Exits 1 on any change, 3 if a run is unfinished. With --trust it also exits 1 unless each "
        "run is signed, by trusted keys alone. A folder that holds a lot is checked as a whole, "
        "against its ledger."
    )


def _objections(seal: "Seal", keys: "TrustedKeys | None", required: Sequence[str]) -> list[str]:
    """What keeps a record's signatures from satisfying a lab that trusts these `keys`."""
    if keys is None:
        return []
    trusted = [each for each in seal.signatures if each.trust(keys) == "trusted"]
    meanings = {each.meaning.casefold() for each in trusted}
    found = [f"untrusted: {each.file}" for each in seal.signatures if each not in trusted]
    found += [f"no trusted signature means {m!r}" for m in required if m.casefold() not in meanings]
    return found or ([] if trusted else ["no trusted signature"])


def _summary(seal: "Seal", keys: "TrustedKeys | None", objections: list[str]) -> dict[str, Any]:
    from vitalbench.records.signatures import fingerprint

    sound = seal.state == "intact"
    signatures = [
        {
            "file": each.file,
            "name": each.name,
            "meaning": each.meaning,
            "time": each.time.isoformat(),
            "key": fingerprint(each.key),
            "trust": each.trust(keys) if sound else "void",
        }
        for each in seal.signatures
    ]
    return {
        "run": seal.folder,
        "ok": sound and not objections,
        "seal": seal.state,
        "digest": seal.digest or None,
        "trusted": sound and keys is not None and not objections,
        "problems": [each._asdict() for each in seal.problems],
        "signatures": signatures,
        "objections": objections,
    }


def _print(
    title: str,
    seal: "Seal",
    size: str,
    facts: list[str],
    keys: "TrustedKeys | None",
    objections: list[str],
) -> None:
    from vitalbench.reports.wording import printable, time_text, trust_text

    state = _STATES[seal.state]
    lines = list(facts)
    if seal.state == "intact":
        state += ", but NOT TRUSTED" if objections else ""
        lines.append(f"{size}, digest {seal.digest}")
    for each in seal.signatures:
        standing = "VOID, as the seal is broken" if seal.problems else trust_text(each, keys)
        lines.append(f"{standing}: {each.name}, {each.meaning}, {time_text(each.time)}")
    if seal.state == "intact" and not seal.signatures:
        lines.append("unsigned: the seal reveals accidents, not forgery")
    for line in [f"{title}: {state}", *(f"  {line}" for line in lines + objections)]:
        print(printable(line).replace("\n", r"\n"), flush=True)


def _seals_of(audit: "Audit", place: Path) -> Iterator[tuple["Seal", list[str]]]:
    """Each of a lot's ledgers in the terms of a record's seal, with the lines that describe it."""
    from vitalbench.records.seal import Problem, Seal

    kinds: dict[str, Any] = {"altered": "changed", "foreign": "added", "ledger": "invalid"}
    problems = tuple(Problem(kinds.get(f.kind, "missing"), f.name, f.text) for f in audit.flaws)
    if not audit.ledgers:
        yield Seal(place, problems=problems), []
    for ledger in audit.ledgers:
        signed = ledger.signatures()[0]
        current = tuple(each for each in signed if each.digest == ledger.digest)
        lines = [f"the ledger has only the start of {name}" for name in audit.open_runs]
        lines += [
            f"OUTDATED, as the ledger has grown since: {each.name}, {each.meaning}"
            for each in signed
            if each not in current
        ]
        lines += [
            f"set aside: unit {each.serial}, {each.folder.name}. {each.void.text}"
            for each in audit.runs.attempts
            if each.void
        ]
        digest = "" if audit.open_runs else ledger.digest
        yield Seal(ledger.folder, digest, {}, problems, current), lines


def _exit_code(seal: "Seal", objections: list[str]) -> int:
    return 1 if seal.problems or objections else 0 if seal.digest else 3


def _verify_lot(audit: "Audit", keys: "TrustedKeys | None", arguments: argparse.Namespace) -> int:
    codes = []
    for seal, lines in _seals_of(audit, arguments.runs[0]):
        objections = _objections(seal, keys, arguments.require)
        codes.append(_exit_code(seal, objections))
        if arguments.json:
            print_json(_summary(seal, keys, objections) | {"lot": audit.lot})
        else:
            size = counted(len(audit.runs.roster.runs), "run")
            facts = [each.detail for each in seal.problems] + lines
            _print(
                f"Lot {audit.lot} as a whole, {seal.folder}", seal, size, facts, keys, objections
            )
    return 1 if 1 in codes else max(codes)


def _verify_run(
    folder: Path, interrupted: bool, keys: "TrustedKeys | None", arguments: argparse.Namespace
) -> int:
    from vitalbench.records.seal import check_seal
    from vitalbench.reports.wording import printable

    seal = check_seal(folder)
    # What a crash left has no seal to sign. The ledger vouches for it, and is signed.
    accounted = interrupted and not seal.problems
    objections = [] if accounted else _objections(seal, keys, arguments.require)
    if arguments.json:
        print_json(_summary(seal, keys, objections) | ({"ok": True} if accounted else {}))
    elif accounted:
        print(printable(f"{seal.folder}: interrupted, and as its lot's ledger has it"), flush=True)
    else:
        size, facts = f"{len(seal.files)} files", [str(each) for each in seal.problems]
        _print(str(seal.folder), seal, size, facts, keys, objections)
    return 0 if accounted else _exit_code(seal, objections)


def main(arguments: argparse.Namespace) -> int:
    from vitalbench.lots.audit import audit_lots, lots_without_ledger
    from vitalbench.reports.wording import printable

    if arguments.require and not arguments.trust:
        raise InputError("--require needs the keys that the lab trusts. Add --trust KEYS.")
    keys, folders = trusted_keys(arguments), runs_in(arguments.runs)
    audits = list(audit_lots(arguments.runs))
    interrupted = {folder.resolve() for audit in audits for folder in audit.interruptions}
    codes = [_verify_run(each, each.resolve() in interrupted, keys, arguments) for each in folders]
    if len(codes) > 1 and not arguments.json:
        good, bad, unfinished = (codes.count(code) for code in (0, 1, 3))
        print(f"\n{len(codes)} runs: {good} verified, {bad} failed, {unfinished} unfinished")
        for lot in lots_without_ledger(folders, audits):
            print(
                printable(f"Lot {lot} was checked against no ledger: its completeness is unproven.")
            )
    codes += [_verify_lot(audit, keys, arguments) for audit in audits]
    return 1 if 1 in codes else max(codes, default=3)
