"""The `vrtkit` command: its arguments, and how its errors reach the terminal."""

from __future__ import annotations

import argparse
import io
import os
import sys
import traceback
import warnings
from collections.abc import Sequence
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

from vrtkit.commands.loading import UserCodeError
from vrtkit.experiments.basics.text import literal
from vrtkit.taxonomy.errors import ModelError, VRTError, VRTWarning

_TARGET = "FILE.py:NAME"
_NOT_USERS = ("vrtkit.", "importlib.", "_frozen_importlib")


def _running(command: argparse.ArgumentParser) -> None:
    command.add_argument("--workers", type=int, default=1, help="default: 1; -1 for every core")
    command.add_argument(
        "--checkpoint", type=Path, help="a file to save the run to and resume from"
    )
    command.add_argument(
        "--on-failure", choices=("stop", "count"), default="stop", help="if a replication fails"
    )


def _target(command: argparse.ArgumentParser) -> None:
    """What names an experiment, or a program that is to become one."""
    command.add_argument(
        "target",
        metavar="FILE.py[:NAME]",
        help="an experiment, a function that makes one or is one replication, or a script",
    )
    command.add_argument("--plan", type=float, metavar="N", help="default for a program: 1000")
    for flag, metavar, purpose in (
        ("--output", "EXPRESSION", "what to take from a script's globals"),
        ("--set", "NAME=VALUE", "a function's argument, or a script's constant"),
        ("--leave", "PLACE", "where a generator is seeded that is to be left alone"),
    ):
        command.add_argument(flag, action="append", default=[], metavar=metavar, help=purpose)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "vrtkit", description="Variance reduction techniques that compose.", allow_abbrev=False
    )
    parser.add_argument("--version", action="version", version=f"vrtkit {version('vrtkit')}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, purpose: str, seed: int | bool | None) -> argparse.ArgumentParser:
        """`seed` is the default of --seed: None for a fresh one, and False for no such option."""
        own = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        own.add_argument("--json", action="store_true", help="print JSON, for scripts")
        if seed is not False:
            own.add_argument("--seed", type=int, default=seed, help=f"default: {seed or 'fresh'}")
        return own

    demo = command("demo", "Compare the paper's seven techniques, and draw them.", seed=1)
    demo.add_argument(
        "-o", "--output", type=Path, default=Path("vrtkit-demo"), help="the diagrams' folder"
    )

    run = command("run", "Run an experiment, and compare it with its crude form.", seed=None)
    _target(run)
    _running(run)
    rivals = run.add_mutually_exclusive_group()
    rivals.add_argument(
        "--compare", nargs="+", default=[], metavar="NAME", help="techniques in the same file"
    )
    rivals.add_argument(
        "--auto", action="store_true", help="choose a technique, as vr.estimate does"
    )
    rivals.add_argument("--no-compare", action="store_true", help="do not run the crude form")

    advise = command("advise", "Find the technique that suits an experiment.", seed=None)
    _target(advise)
    advise.add_argument(
        "--statistic", action="append", metavar="NAME", help="one to serve; may be repeated"
    )
    advise.add_argument("--budget", type=int, metavar="N", help="the most replications to spend")
    advise.add_argument("--interactive", action="store_true", help="ask for prior knowledge")

    report = command("report", "Write a comparison, plots and diagrams as HTML.", seed=None)
    _target(report)
    report.add_argument(
        "--compare", nargs="+", default=[], metavar="NAME", help="techniques in the same file"
    )
    report.add_argument("--statistic", metavar="NAME", help="the one to plot; default: the first")
    report.add_argument("-o", dest="file", type=Path, help="the page; default: NAME.html")

    compare = command("compare", "Compare a program's scenarios on common numbers.", seed=None)
    _target(compare)
    _running(compare)

    draw = command("draw", "Draw an experiment's or a technique's decomposition.", seed=False)
    draw.add_argument("target", metavar=_TARGET, help="an experiment or a technique")
    draw.add_argument(
        "-o",
        "--output",
        type=Path,
        help="a .svg, .png, .pdf, .dot, .tikz, .tex or .mmd file; default: NAME.svg",
    )

    cases = command("cases", "Our figures for a textbook case, beside the published ones.", seed=1)
    cases.add_argument("name", nargs="?", metavar="NAME", help="leave it out to list the cases")

    explain = command("explain", "Explain a technique, with a small live run.", seed=1)
    explain.add_argument(
        "name", nargs="*", metavar="NAME", help="any common name; leave it out to list them"
    )

    table = command("table", "Print the taxonomy's cells, and who lives in each.", seed=False)
    table.add_argument("--order", type=int, metavar="N", help="only the cells of N classes, 1 to 6")
    table.add_argument("--place", metavar=_TARGET, help="a technique of your own to place")
    table.add_argument(
        "-o", "--output", type=Path, help="also draw the occupied cells to this file"
    )

    learn = command("learn", "Build the course, as a site that works offline.", seed=False)
    learn.add_argument(
        "-o", "--output", type=Path, default=Path("vrtkit-course"), help="the site's folder"
    )
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command. The status is 0 if it worked, 1 if not, and 2 for a wrong usage."""
    options = _parser().parse_args(arguments)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            # Results print their own warnings.
            warnings.simplefilter("ignore", VRTWarning)
            import_module(f"vrtkit.commands.{options.command}").main(options)
        sys.stdout.flush()
    except BrokenPipeError:
        # Python flushes once more as it exits, and would complain again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except KeyboardInterrupt:
        print("vrtkit: interrupted", file=sys.stderr)
        return 130
    except (VRTError, OSError) as error:
        if isinstance(error, ModelError | UserCodeError) and error.__cause__:
            _show_users_frames(error.__cause__)
        print(f"vrtkit: {literal(str(error))}", file=sys.stderr)
        return 1
    return 0


def _show_users_frames(error: BaseException) -> None:
    frames = error.__traceback__
    while frames and frames.tb_frame.f_globals.get("__name__", "").startswith(_NOT_USERS):
        frames = frames.tb_next
    traceback.print_exception(type(error), error, frames)
