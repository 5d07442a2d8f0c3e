"""Make the data that stands for a release: `python make_data.py CHECKOUT FOLDER`.

CHECKOUT is a checkout of the release, installed in its own `.venv`. Everything is made by that
program, through its command line. Run this once for each release. Its data is never made again,
because every later version must cope with it as it is. The private key is thrown away.
"""

import json
import os
import secrets
import shutil
import subprocess
import sys
import tempfile
import time
import tomllib
from pathlib import Path

import tomli_w

FAMILIES = ["induction", "mattress", "mmsb", "mpg", "ring"]
SHORT_CONDITIONS = tomllib.loads(Path(__file__).with_name("short.toml").read_text("utf-8"))
COMMON = ["--operator", "Simulator", "--no-report", "--json"]
PASSPHRASE = secrets.token_hex()


class Release:
    """The released program, run in `folder`."""

    def __init__(self, checkout: Path, folder: Path, scratch: Path) -> None:
        self.checkout, self.folder, self.scratch = checkout, folder, scratch
        self.program = checkout / ".venv" / ("Scripts" if os.name == "nt" else "bin") / "vitalbench"

    def run(self, *words, code=0) -> list[dict]:
        """Run a command, and give the objects that it prints if it has `--json`."""
        command = [self.program, *words]
        done = subprocess.run(
            command, cwd=self.folder, input=PASSPHRASE, text=True, stdout=subprocess.PIPE
        )
        if done.returncode != code:
            sys.exit(f"`{words[0]}` exited {done.returncode}, and should have exited {code}.")
        return list(map(json.loads, done.stdout.splitlines())) if "--json" in words else []

    def short_run(self, family: str) -> list:
        """The options for a run of all the family's tests with short captures."""
        spec = self.scratch / f"{family}.toml"
        spec.write_text(tomli_w.dumps({"conditions": SHORT_CONDITIONS[family]}), "utf-8")
        return ["--suite", family, "--spec", spec, *COMMON]


def copy_inputs(release: Release) -> None:
    for kind in ("spec", "station"):
        (release.folder / f"{kind}s").mkdir()
        for family in FAMILIES:
            source = release.checkout / "tests/suites" / family / f"{kind}.toml"
            shutil.copy(source, release.folder / f"{kind}s" / f"{family}.toml")
    shutil.copy(release.checkout / "tests/unit/public_interface.txt", release.folder)
    release.run("init", "project")


def lot_run(release: Release) -> list:
    return ["lot", "run", *release.short_run("mpg"), "--lot", "L1", "--out", "runs/lot"]


def make_records(release: Release) -> dict[str, dict]:
    """What the release printed for each run. The lot's retest is the record of `mpg`."""
    runs = {
        family: ["run", *release.short_run(family), "--label", "firmware=1.4"]
        for family in FAMILIES
        if family != "mpg"
    }
    runs["partial"] = ["run", "--suite", "mattress", "--only", "noise", "--serial", "P", *COMMON]
    runs["project"] = ["run", "--suite", "project", *COMMON]
    runs["failed"] = [*lot_run(release), "--serial", "A", "--defect", "wrong_gain_resistor"]
    runs["mpg"] = [*lot_run(release), "--serial", "A", "--retest", "Repaired", "--defective", "0"]
    # A lot that holds a failure exits 1 until its unit passes a retest.
    return {
        name: release.run(*words, "--seed", "1", code=int(name == "failed"))[0]
        for name, words in runs.items()
    }


def sign(release: Release, results: dict[str, dict]) -> None:
    """Sign every record, and store `results` with each record's digest."""
    key = release.scratch / "signer.key"
    release.run("sign", "--new-key", key, "--name", "Test key")
    shutil.copy(key.with_suffix(".pub"), release.folder)
    for result in results.values():
        folder = (release.folder / result["run"]).relative_to(release.folder)
        [signed] = release.run("sign", folder, "--key", key, "--meaning", "reviewed", "--json")
        result |= {"run": folder.as_posix(), "digest": signed["digest"]}
    (release.folder / "results.json").write_text(json.dumps(results, indent=1) + "\n", "utf-8")


def interrupt_lot(release: Release) -> None:
    """Unit A is done. B is killed after its first test, and C is never begun."""
    (release.folder / "serials.csv").write_text("Serial\nA\nB\nC\n", "utf-8")
    command = [release.program, *lot_run(release), "--seed", "1", "--serials", "serials.csv"]
    with subprocess.Popen(command, cwd=release.folder) as process:
        while process.poll() is None and not any(
            b'"test_end"' in journal.read_bytes()
            for journal in release.folder.glob("runs/lot/*_B/journal.jsonl")
        ):
            time.sleep(0.005)
        process.kill()


def make(checkout: Path, folder: Path) -> None:
    folder.mkdir()
    with tempfile.TemporaryDirectory() as scratch:
        release = Release(checkout, folder, Path(scratch))
        copy_inputs(release)
        sign(release, make_records(release))
        interrupt_lot(release)
        release.run("history")
    for cache in list(folder.rglob("__pycache__")):
        shutil.rmtree(cache)


if __name__ == "__main__":
    make(Path(sys.argv[1]).resolve(), Path(sys.argv[2]).resolve())
