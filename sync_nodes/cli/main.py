"""The command line's arguments, and the one place where errors become exit codes.

Nothing heavy is imported here, so that `--help` is instant.
"""

from __future__ import annotations

import argparse
import math
import os
import sys
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from sync_nodes import __version__
from sync_nodes.errors import SettingsError, SyncNodesError
from sync_nodes.process import FAILED, INTERRUPTED, REFUSED, speak_plainly, unforeseen


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command and return its exit code."""
    speak_plainly()
    options = _parser().parse_args(arguments)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # our matrices are small; threads slow them
    try:
        from sync_nodes.cli import commands

        code: int = getattr(commands, options.command)(options)
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:
        sys.stdout = None
        return 1
    except (SyncNodesError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return REFUSED if isinstance(error, SettingsError) else FAILED
    except Exception as error:
        print(f"error: {unforeseen(error)}", file=sys.stderr)
        return FAILED
    return code


def _finite(text: str) -> float:
    if not math.isfinite(number := float(text)):
        raise ValueError(text)
    return number


_finite.__name__ = "number"  # argparse puts it into its message


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "sync-nodes",
        description="Keep a fleet in step under unknown constant and sinusoidal disturbances.",
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, text: str, *shared: str) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=text, description=f"{text[0].upper()}{text[1:]}.")
        add = sub.add_argument
        if "scenario" in shared:
            add(
                "scenario", metavar="SCENARIO", help="a scenario file, or the name of a shipped one"
            )
            add(
                "--set",
                action="append",
                default=[],
                metavar="KEY=VALUE",
                help="change a setting, as in duration=30",
            )
        if "results" in shared:
            add(
                "--out",
                type=Path,
                metavar="DIR",
                help="a folder for the results; none is overwritten",
            )
            add("--gif", action="store_true", help="also draw an animation of the paths")
            add("--json", action="store_true", help="print the summary alone, as JSON")
            add(
                "--threshold",
                type=_finite,
                metavar="E",
                help="exit 1 if the final sync error is above E, or data is missing or in doubt",
            )
        if "csv" in shared:
            add("--csv", type=Path, metavar="FILE", help="write every tick's outputs")
            add(
                "--with-inputs",
                action="store_true",
                help="add the inputs, disturbances and their estimates to that file",
            )
        if "nodes" in shared or "namespace" in shared:
            add("--namespace", default="", help="the namespace of the whole fleet")
        if "nodes" in shared:
            add("--use-sim-time", action="store_true", help="follow /clock")
            add("--storage", choices=("mcap", "sqlite3"), default="mcap", help="the bag's format")
        return sub

    command("simulate", "run a scenario offline, without ROS", "scenario", "results", "csv")

    add = command(
        "sweep", "simulate a grid of settings over several seeds, on all cores", "scenario"
    ).add_argument
    add("--vary", action="append", default=[], metavar="KEY=A,B", help="values of a setting to try")
    add("--seeds", type=int, default=1, metavar="N", help="use the seeds 0 to N - 1; default: 1")
    add("--out", type=Path, metavar="DIR", help="a folder for the results, or one to resume")
    add("--figure", default="sync_error.final", help="the column to plot; default: %(default)s")

    add = command(
        "run", "run a scenario as ROS 2 nodes", "scenario", "results", "nodes"
    ).add_argument
    add(
        "--lockstep",
        action="store_true",
        help="advance as fast as messages flow, deterministically",
    )
    add("--processes", type=int, metavar="N", help="spread the agents over N processes")
    add("--network", action="store_true", help="let a simulated fleet be seen from other machines")
    add("--force", action="store_true", help="start even a scenario that cannot work")

    add = command(
        "check", "say whether a scenario will work, and what to change", "scenario"
    ).add_argument
    add("--json", action="store_true", help="print the report as JSON")

    add = command(
        "analyze", "measure the sync error in a bag, or compare several", "results", "csv"
    ).add_argument
    add(
        "bags",
        nargs="+",
        type=Path,
        metavar="BAG",
        help="a bag's folder, one of its files, or a run's folder",
    )
    add(
        "--topics",
        action="append",
        default=[],
        metavar="GLOB",
        help="one topic an agent, as in '/*/pose'",
    )
    add(
        "--frames",
        action="append",
        default=[],
        metavar="GLOB",
        help="one frame of TF an agent, as in '*/base_link'",
    )
    add("--joints", action="append", default=[], metavar="A,B", help="compare only these joints")
    add("--merge", action="store_true", help="take the bags as one, such as one bag a robot")
    add(
        "--time",
        choices=("header", "recorded"),
        default="header",
        help="line messages up by their stamps, or by when they were recorded",
    )
    add("--scenario", help="take topics, offsets, odometry origins and the reference from this")
    add("--start", type=_finite, metavar="S", help="ignore what comes before this many seconds")
    add("--end", type=_finite, metavar="S", help="ignore what comes after this many seconds")

    add = command(
        "identify", "measure the lag, delay and limits of robots or joints, from a bag"
    ).add_argument
    add("bag", type=Path, metavar="BAG", help="a bag's folder, one of its files, or a run's folder")
    for flag, what in (
        ("--topics", "poses, as in '/*/odom'"),
        ("--commands", "commands, as in '/*/cmd_vel'"),
        ("--ground-truth", "true poses, to find wheel slip; default: '*ground_truth'"),
    ):
        add(flag, action="append", default=[], metavar="GLOB", help=f"each robot's {what}")
    add("--json", action="store_true", help="print the figures as JSON")
    add("--out", type=Path, metavar="DIR", help="for the plot; default: a new folder under runs/")

    add = command(
        "params", "write one ROS parameter file for each node", "scenario", "nodes"
    ).add_argument
    add("--out", type=Path, metavar="DIR", required=True, help="a folder for the files")

    add = command(
        "status", "print a line for each agent of a running fleet", "namespace"
    ).add_argument
    add("--json", action="store_true", help="print it as JSON")
    add("--timeout", type=_finite, default=8.0, metavar="S", help="the longest wait; default: 8")
    _add_send(command("send", "give a running fleet one command, and wait until it is done"))
    add = command(
        "console", "watch a running fleet, and enable, stop, drive and reshape it", "namespace"
    ).add_argument
    add(
        "--speed",
        type=_finite,
        default=0.1,
        metavar="V",
        help="for the keys, in m/s and rad/s; default: 0.1",
    )
    add = command(
        "demo", "simulate robots that cross a room, and run the paper's oscillators live"
    ).add_argument
    add("--out", type=Path, metavar="DIR", help="default: a new folder under runs/")

    add = command("figures", "draw the figures of the paper").add_argument
    add("--out", type=Path, metavar="DIR", default=Path("figures"), help="default: figures")

    command("scenarios", "list the shipped scenarios")
    return parser


def _add_send(parser: argparse.ArgumentParser) -> None:
    """Its options may stand before or after the command."""
    commands = parser.add_subparsers(dest="what", required=True, metavar="WHAT")
    each = {
        name: commands.add_parser(name, help=text, description=text)
        for name, text in {
            "enable": "let the fleet move",
            "disable": "stop it",
            "go": "move the formation's centre to X Y [Z], or joints to one position each",
            "route": "follow the points of a file",
            "shape": "change the formation",
            "takeoff": "take off",
            "land": "land",
            "clear": "take a faulty or silent machine out of the fleet",
        }.items()
    }
    each["go"].add_argument("position", nargs="+", type=_finite, metavar="X")
    each["go"].add_argument("--yaw", type=_finite, metavar="A", help="the formation's heading, rad")
    each["route"].add_argument("file", type=Path, metavar="FILE")
    each["shape"].add_argument("shape", metavar="NAME")
    each["shape"].add_argument("--spacing", type=_finite, metavar="M", help="default: as it is")
    each["clear"].add_argument("name", metavar="NAME")
    for one in (parser, *each.values()):
        add = partial(one.add_argument, default=argparse.SUPPRESS)
        add("--timeout", type=_finite, metavar="S", help="then cancel it; default: never")
        add("--namespace", metavar="N", help="the fleet's")
        add("--json", action="store_true", help="print the outcome as JSON")
    parser.set_defaults(timeout=None, namespace="", json=False)
