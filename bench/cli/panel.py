"""`vitalbench panel`: serve the operator's panel."""

import argparse
import os
import sys
import threading
from dataclasses import replace
from typing import TYPE_CHECKING

from vitalbench.cli.lot import parse_share
from vitalbench.cli.output import add_json_flag, print_json, show_progress
from vitalbench.engine.options import OPTIONS
from vitalbench.errors import InputError

if TYPE_CHECKING:
    from vitalbench.engine.settings import Settings
    from vitalbench.panel.choices import Family

_LOOPBACK = ("127.0.0.1", "localhost", "::1")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--suite",
        action="append",
        metavar="NAME",
        help="offer this family or folder (default: all)",
    )
    parser.add_argument(
        "--port", type=int, default=0, metavar="N", help="the port (default: any that is free)"
    )
    parser.add_argument(
        "--host", default="127.0.0.1", metavar="ADDRESS", help="listen here (default: 127.0.0.1)"
    )
    parser.add_argument("--no-browser", action="store_true", help="do not open a browser")
    parser.add_argument(
        "--defective", type=parse_share, metavar="SHARE", help="of the simulated units, such as 0.1"
    )
    for flag, settings in OPTIONS.items():
        if flag not in ("--serial", "--baseline", "--recording", "--channel"):
            parser.add_argument(flag, **settings)
    add_json_flag(parser)


def _families(settings: "Settings", names: list[str] | None) -> "list[Family]":
    from vitalbench.panel.choices import Family
    from vitalbench.plans import plans_of
    from vitalbench.spec import load_spec
    from vitalbench.suite import default_suites, find_suites

    families: list[Family] = []
    for suite in settings.fitting(find_suites(names or default_suites(), settings.spec)):
        whole = load_spec(settings.spec, suite.own_spec) if settings.spec else suite.own_spec
        title = suite.spec.suite.title if suite.spec.suite else ""
        if settings.plan in (None, *plans_of(whole)):
            if not families:  # making an engine checks the flags
                replace(settings, database="").engine(suite, gated=False)
            families.append(Family(suite.name, title, suite.folder, plans_of(whole)))
    if not families:
        raise InputError(f"--plan: no family has a plan {settings.plan!r}. Check its name.")
    return families


def _has_desktop() -> bool:
    """Without one, `webbrowser` would start a text browser in the terminal."""
    if sys.platform in ("win32", "darwin"):
        return "SSH_CONNECTION" not in os.environ
    return bool(os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))


def main(arguments: argparse.Namespace) -> int:
    import webbrowser

    from vitalbench.engine.settings import Settings
    from vitalbench.panel.server import serve
    from vitalbench.panel.state import Panel

    settings = Settings.of(arguments)
    if settings.station and arguments.defective is not None:
        raise InputError("--defective belongs to the simulator. Drop it, or --station.")
    if not arguments.host.strip():  # which the system would take for every address
        raise InputError("--host is empty. Give an address, or drop it for 127.0.0.1.")
    panel = Panel(settings, _families(settings, arguments.suite), arguments.defective)

    def announce(url: str) -> None:
        if arguments.json:
            print_json({"url": url, "simulated": not settings.station})
        else:
            stamp = "" if settings.station else " (SIMULATED)"
            print(f"The panel{stamp} is at {url}\nPress Ctrl-C to stop it.", flush=True)
        if arguments.host not in _LOOPBACK:
            show_progress("Warning: the panel is not encrypted. Use it on a trusted network only.")
        if _has_desktop() and not (arguments.no_browser or arguments.json):
            threading.Thread(target=webbrowser.open, args=[url], daemon=True).start()

    serve(panel, arguments.host, arguments.port, announce)
    return 0
