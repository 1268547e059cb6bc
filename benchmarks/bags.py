"""`analyze`, beside the time that rosbags takes only to read and deserialize the same bag."""

from __future__ import annotations

import sys
from pathlib import Path

from benchmarks.common import CLI, heading, row, timed
from support.bags import write_bag

DESERIALIZE = """
import sys, pathlib, rosbags.highlevel
with rosbags.highlevel.AnyReader([pathlib.Path(sys.argv[1])]) as reader:
    for connection, _, raw in reader.messages():
        reader.deserialize(raw, connection.msgtype)
"""
RATES = {f"r{k}": 100 for k in range(10)}


def main(folder: Path) -> None:
    heading("bag", "messages", "analyze, with --out (s)", "MB", "rosbags (s)", "ratio")
    for kind, storage, count in (
        ("PoseStamped", "MCAP", 10**5),
        ("PoseStamped", "MCAP", 10**6),
        ("Odometry", "MCAP", 10**6),
        ("JointState", "SQLITE3", 10**6),
        ("Float64", "MCAP", 10**6),
    ):
        name = f"{kind}_{storage}_{count}"
        bag = write_bag(folder / name, kind, storage, rates=RATES, times=(0, count // 1000))
        ours, megabytes = timed(
            *CLI, "analyze", bag, "--topics", "/*/pose", "--out", folder / f"{name}_out"
        )
        theirs, _ = timed(sys.executable, "-c", DESERIALIZE, bag)
        row(f"{kind}, {storage.lower()}", f"{count:,}", ours, megabytes, theirs, ours / theirs)
