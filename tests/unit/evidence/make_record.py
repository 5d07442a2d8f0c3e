"""Make the signed record that stands for a format: `python make_record.py FOLDER`.

Run it once for each new format, and put the digest that it prints into that format's tests. A
released record is never made again: every later version must cope with it as it is. The private
key is thrown away.
"""

import secrets
import shutil
import sys
import tempfile
from pathlib import Path

from vitalbench.engine.engine import Engine
from vitalbench.fixtures.plugin.runner import qualify
from vitalbench.records.keys import make_key, unlock
from vitalbench.records.seal import check_seal
from vitalbench.records.signatures import add_signature
from vitalbench.records.writer import Heading
from vitalbench.suite import find_suite

SIGNER = "Test key"


def make(folder: Path) -> None:
    with tempfile.TemporaryDirectory() as scratch, Engine(find_suite("mattress"), seed=1) as engine:
        heading = Heading("SIM-0001", "FORMAT", "Simulator", {"purpose": "test fixture"})
        record = qualify(engine, heading, Path(scratch), only=["noise"])
        if record.verdict != "pass":
            sys.exit(f"The run did not pass: {record.tests[0].reason}")
        key, passphrase = Path(scratch) / "signer.key", secrets.token_hex()
        make_key(key, SIGNER, passphrase)
        digest = check_seal(record.folder).digest
        add_signature(record.folder, digest, unlock(key, passphrase), SIGNER, "reviewed")
        shutil.copytree(record.folder, folder / "run")
        shutil.copy(key.with_suffix(".pub"), folder)
    print(digest)


if __name__ == "__main__":
    make(Path(sys.argv[1]))
