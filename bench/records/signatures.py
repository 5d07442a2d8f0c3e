"""Ed25519 signatures on a record's digest, each a file of two lines in its `signatures` folder.

The first line is a JSON statement. The second is the signature of that line's bytes, in base64.
"""

import hashlib
import json
from base64 import b64decode, b64encode
from collections.abc import Mapping, Set
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from vitalbench.errors import InputError
from vitalbench.records.files import write_whole

if TYPE_CHECKING:
    from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

SIGNATURES = "signatures"

TrustedKeys = Mapping[bytes, str]
"""The holder's name for each raw public key that a lab trusts."""

Trust = Literal["trusted", "unchecked", "unknown key", "wrong name"]

_TYPE = "vitalbench signature 1"
_LONGEST_TEXT = 200
_LARGEST_FILE = 1 << 14


def fingerprint(key: bytes) -> str:
    return hashlib.sha256(key).hexdigest()[:32]


@dataclass(frozen=True)
class Signature:
    """That the holder of `key` signed this record. Only `trust` says who that is."""

    file: str
    name: str
    meaning: str
    time: datetime
    key: bytes
    digest: str = ""
    """What was signed: a record's digest, or a ledger's as it was at the time."""

    def trust(self, keys: TrustedKeys | None) -> Trust:
        if keys is None:
            return "unchecked"
        if self.key not in keys:
            return "unknown key"
        return "trusted" if keys[self.key] == self.name else "wrong name"


def one_line(text: str, what: str) -> str:
    """A name or meaning, which must not be able to pass for more than it is."""
    text = " ".join(text.split())
    if not (0 < len(text) <= _LONGEST_TEXT and text.isprintable()):
        raise InputError(f"{what}: give one line of 1 to {_LONGEST_TEXT} visible characters.")
    return text


def _file_for(content: bytes) -> str:
    return f"{SIGNATURES}/{hashlib.sha256(content).hexdigest()[:16]}.sig"


def add_signature(
    folder: Path, digest: str, key: "Ed25519PrivateKey", name: str, meaning: str
) -> Signature:
    """Sign the record or ledger in `folder`, which was just found intact with this `digest`."""
    statement = {
        "type": _TYPE,
        "digest": digest,
        "name": one_line(name, "name"),
        "meaning": one_line(meaning, "meaning"),
        "time": datetime.now(UTC).isoformat(timespec="seconds"),
        "key": b64encode(key.public_key().public_bytes_raw()).decode(),
    }
    line = f"{json.dumps(statement)}\n".encode()
    content = line + b64encode(key.sign(line)) + b"\n"
    # Drafted outside, where what a kill leaves behind cannot break the seal.
    write_whole(folder / _file_for(content), content, drafts=folder.resolve().parent)
    return read_signature(folder, _file_for(content), digest)


def read_signature(folder: Path, file: str, digest: str | Set[str]) -> Signature:
    """Raises `ValueError`, with the reason, unless `file` signs this digest, or one of these."""
    from cryptography.exceptions import InvalidSignature
    from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey

    with (folder / file).open("rb") as stream:
        content = stream.read(_LARGEST_FILE)
    try:
        line, encoded = content.splitlines(keepends=True)
        statement = json.loads(line)
        kind, signed = statement["type"], statement["digest"]
        key, time = b64decode(statement["key"]), datetime.fromisoformat(statement["time"])
        name, meaning = (one_line(statement[each], each) for each in ("name", "meaning"))
        Ed25519PublicKey.from_public_bytes(key).verify(b64decode(encoded), line)
        time = time.replace(tzinfo=time.tzinfo or UTC).astimezone(UTC)
    except InvalidSignature:
        raise ValueError("it was changed after signing") from None
    except Exception:  # the file may hold anything
        raise ValueError("it is not a signature") from None
    if kind != _TYPE:
        raise ValueError("it is of a kind that this vitalbench does not know")
    if str(signed) not in ({digest} if isinstance(digest, str) else digest):
        raise ValueError("it was made for another record, or this one has been sealed anew")
    if file != _file_for(content):
        raise ValueError("it was renamed or changed after signing")
    return Signature(file, name, meaning, time, key, signed)
