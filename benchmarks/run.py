"""Measures each piece of work beside its peer, and prints a Markdown table.

uv run --group benchmarks python benchmarks/run.py [NAME ...]
"""

import sys
from importlib import import_module

from rows import print_rows

NAMES = (
    "records", "visa", "large_csv", "multisine", "families", "recordings", "lots", "history",
    "hard_cases", "scaling", "regressions", "panel",
)  # fmt: skip

if __name__ == "__main__":
    chosen, sys.argv[1:] = sys.argv[1:] or NAMES, []  # OpenHTF reads the command line too
    if unknown := set(chosen) - set(NAMES):
        sys.exit(f"No benchmark {', '.join(unknown)}. Choose from: {', '.join(NAMES)}.")
    rows = []
    for name in chosen:
        print(f"Measuring {name}", file=sys.stderr)
        rows += import_module(name).rows()
    print_rows(rows)
    sys.exit(not all(row.met for row in rows))
