"""The `vitalbench` command. A command's module is imported only when it is the one asked for."""

import argparse
import atexit
import gc
import io
import os
import re
import sys
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from typing import NoReturn

from vitalbench.errors import InputError, VitalbenchError

COMMANDS = {
    "run": "qualify a unit, in simulation or on a station",
    "lot": "qualify a batch of units, and report on it",
    "panel": "serve the operator's panel, for a browser",
    "compare": "find what moved between a run and a baseline",
    "replay": "recompute a run from its raw captures",
    "history": "list and plot past runs",
    "report": "draw the reports of a run or a lot again",
    "sign": "sign a sealed record",
    "verify": "check a record's seal and signatures",
    "selfcheck": "validate the bench against known answers",
    "inspect": "list the channels of a saved capture",
    "analyze": "measure a saved capture",
    "stats": "capability, gauge R&R or agreement of a table",
    "init": "start a project for a sensor of your own",
    "station": "qualify a station with a reference unit, or check it",
    "doctor": "check a station's instruments",
    "sim": "list defects and faults, show true values, or serve emulators",
}

_BAD_PATHS = (FileExistsError, IsADirectoryError, NotADirectoryError, PermissionError)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        """A misspelt `--database` would otherwise echo its password."""
        super().error(re.sub(r"(://[^:/\s]*:).*@", r"\1***@", message, flags=re.DOTALL))


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import version

        print(f"vitalbench {version('vitalbench')}")
        parser.exit()


def _parser(chosen: str | None) -> argparse.ArgumentParser:
    parser = _Parser(
        prog="vitalbench",
        description="A hardware-in-the-loop bench for pulse and breathing sensors.",
        epilog="Exit codes: 0 pass, 1 fail, 2 bad input, 3 inconclusive, error or incomplete.",
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="print the version")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary)
        if name == chosen:
            import_module(f"vitalbench.cli.{name}").add_arguments(command)
    return parser


def _say(message: str) -> None:
    with suppress(OSError):  # the terminal may have gone away
        print(message, file=sys.stderr)


def _flush_or_discard() -> None:
    """What cannot be written any more would change the exit code as Python shuts down."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    if argv is None:
        atexit.register(gc.freeze)  # collecting the libraries' objects at exit takes 0.15 s
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # Windows gives a redirected stream its old code page, which has no ≤.
            legacy = sys.platform == "win32" and "PYTHONIOENCODING" not in os.environ
            stream.reconfigure(encoding="utf-8" if legacy else None, errors="backslashreplace")
    try:
        arguments = _parser(words[0] if words else None).parse_args(words or ["--help"])
        exit_code: int = import_module(f"vitalbench.cli.{arguments.command}").main(arguments)
        print(end="", flush=True)  # output that was lost, as on a full disk, is no success
    except VitalbenchError as error:
        _say(f"vitalbench: {error}")
        return 2 if isinstance(error, InputError) else 3
    except KeyboardInterrupt:
        _say("vitalbench: stopped.")
        return 3
    except BrokenPipeError:
        return 3
    except OSError as error:
        if error.filename and isinstance(error, _BAD_PATHS):
            cause = "Is a file" if isinstance(error, FileExistsError) else error.strerror
            _say(f"vitalbench: {error.filename}: {cause}. Check the path, or choose another.")
            return 2
        place = f"{error.filename}: " if error.filename else ""
        _say(f"vitalbench: {place}{error.strerror or error}.")
        return 3
    except Exception:
        # Python's own exit code for this would be 1, which means that the unit failed.
        import traceback

        _say(traceback.format_exc().rstrip())
        return 3
    finally:
        _flush_or_discard()
    return exit_code
