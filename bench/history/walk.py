"""Finding run folders among very many, with no look inside those that are known."""

import os
import re
from collections.abc import Callable, Iterator
from pathlib import Path

from vitalbench.records.journal import CALLS, JOURNAL

RUN_NAME = re.compile(rb"\d{8}T\d{6}Z_")


def find_runs(
    root: Path,
    known: set[bytes],
    say: Callable[[str], None],
    below: bytes = b"",
    suspects: set[bytes] | None = None,
) -> Iterator[bytes]:
    """Paths from `root`, as bytes since a name need not be text. Damaged runs count too.

    The paths of the runs that have a note which marks them as suspect are added to `suspects`.
    """
    place = root / os.fsdecode(below)
    try:
        names = os.listdir(os.fsencode(place))  # noqa: PTH208 (a Path for each is slow)
    except OSError as error:
        say(f"Left out of the history: {place}: {error.strerror}.")
        return
    for name in names:
        if (path := below + name) in known:
            yield path
        elif not (name.endswith((b".report", b".new")) or name.startswith(b".")):
            folder = place / os.fsdecode(name)
            if not folder.is_dir():
                if suspects is not None and name.endswith(b".suspect"):
                    suspects.add(path.removesuffix(b".suspect"))
                continue
            if RUN_NAME.match(name) or any(os.path.lexists(folder / n) for n in (JOURNAL, CALLS)):
                yield path
            elif not folder.is_symlink():
                yield from find_runs(root, known, say, path + b"/", suspects)
