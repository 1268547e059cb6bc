"""Steps Gazebo on request: one line of JSON in, one out. It imports nothing of ours.

It is a script with a process of its own, for three reasons. Gazebo's bindings may belong to another
Python. Its renderer can start only once in a process. And it takes over Ctrl-C.
"""

from __future__ import annotations

import importlib
import json
import math
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from functools import partial
from typing import Any

# The numbers in the names of math, sim, transport and msgs: Jetty and later, Ionic, and Harmonic.
_RELEASES = ("", "", "", ""), ("8", "9", "14", "11"), ("7", "8", "13", "10")
_PATIENCE = 120.0  # s for a message that is due; software rendering starts slowly


def bindings() -> dict[str, Any]:
    """Return Gazebo's modules and messages. Its math must be imported first."""
    for numbers in _RELEASES:
        names = dict(zip(("math", "sim", "transport", "msgs"), numbers, strict=True))
        try:
            found = {key: importlib.import_module(f"gz.{key}{n}") for key, n in names.items()}
            for kind in ("boolean", "contacts", "laserscan", "odometry", "twist", "wind"):
                found[kind] = importlib.import_module(f"gz.msgs{numbers[3]}.{kind}_pb2")
        except ImportError:
            continue
        return found
    raise SystemExit("no release of Gazebo has all its Python bindings here")


class Server:
    """`setup` has the world, the steps of a tick, and each robot's model and topics."""

    def __init__(self, setup: dict[str, Any]) -> None:
        self._gz, self._setup = (gz := bindings()), setup
        self._node, self._arrived = gz["transport"].Node(), threading.Condition()
        self._heard: dict[str, Any] = {}
        self._touched: set[tuple[str, ...]] = set()
        self._moves: dict[str, list[float]] = {}
        self._poses: list[list[float]] = []
        self._ticks, self._publishers = 0, dict[str, Any]()
        for prefix in setup["robots"].values():
            self._node.subscribe(gz["contacts"].Contacts, f"{prefix}/contacts", self._touch)
            self._advertise(f"{prefix}/cmd_vel", gz["twist"].Twist)
            self._advertise(f"{prefix}/enable", gz["boolean"].Boolean)
            if setup["scan_rate"]:
                self._listen(f"{prefix}/scan", gz["laserscan"].LaserScan)
            if prefix in setup["on_odometry"]:
                self._listen(f"{prefix}/odom", gz["odometry"].Odometry)
        self._advertise("/world/fleet/wind", gz["wind"].Wind)
        with tempfile.NamedTemporaryFile("w", suffix=".sdf") as file:
            print(setup["world"], file=file, flush=True)
            self._fixture = gz["sim"].TestFixture(file.name)
            self._fixture.on_pre_update(self._move)
            self._fixture.on_post_update(self._look)
            self._fixture.finalize()
        if setup["has_window"] and shutil.which("gz"):
            subprocess.Popen(["gz", "sim", "-g"], stdin=subprocess.DEVNULL)

    def start(self) -> dict[str, Any]:
        """Run for whole periods of the lidars, until they have begun to scan."""
        setup, deadline = self._setup, time.monotonic() + _PATIENCE
        topics = [f"{prefix}/scan" for prefix in setup["robots"].values() if setup["scan_rate"]]
        while True:
            self._run(math.ceil(1 / (setup["period"] * setup["scan_rate"]) - 1e-9) if topics else 1)
            with self._arrived:
                if self._arrived.wait_for(lambda: all(map(self._heard.get, topics)), 0.2):
                    return self._report()
            if time.monotonic() > deadline:
                raise SystemExit("its lidars do not scan; they need EGL, as from libegl1")

    def step(self, request: dict[str, Any]) -> dict[str, Any]:
        """Take the robots' commands, the wind, and models to move. Run a tick."""
        gz, publish = self._gz, self._publishers
        for prefix, command in request["commands"].items():
            publish[f"{prefix}/enable"](gz["boolean"].Boolean(data=command is not None))
            x, y, z, turn = command or (0, 0, 0, 0)
            twist = gz["twist"].Twist(linear={"x": x, "y": y, "z": z}, angular={"z": turn})
            publish[f"{prefix}/cmd_vel"](twist)
        if request["wind"]:
            velocity = dict(zip("xyz", request["wind"], strict=True))
            publish["/world/fleet/wind"](
                gz["wind"].Wind(linear_velocity=velocity, enable_wind=True)
            )
        self._moves = request["moves"]
        self._run(1)
        return self._report()

    def _run(self, ticks: int) -> None:
        self._ticks += ticks
        self._fixture.server().run(True, ticks * self._setup["steps"], False)

    def _report(self) -> dict[str, Any]:
        setup, scans, odometry = self._setup, [], {}
        now, rate = self._ticks * setup["period"], setup["scan_rate"]
        for prefix in setup["robots"].values() if rate else ():
            stamp, scan = self._awaited(f"{prefix}/scan", now - 1 / rate + 1e-6)
            scans.append((now - stamp, list(scan.ranges)))
        for prefix in setup["on_odometry"]:
            pose = self._awaited(f"{prefix}/odom", now - setup["period"] + 1e-6)[1].pose
            yaw = 2 * math.atan2(pose.orientation.z, pose.orientation.w)
            odometry[prefix] = pose.position.x, pose.position.y, yaw
        with self._arrived:
            touched, self._touched = sorted(self._touched), set()
        return {"poses": self._poses, "odometry": odometry, "scans": scans, "contacts": touched}

    def _advertise(self, topic: str, kind: Any) -> None:
        self._publishers[topic] = self._node.advertise(topic, kind).publish

    def _listen(self, topic: str, kind: Any) -> None:
        self._node.subscribe(kind, topic, partial(self._hear, topic))

    def _hear(self, topic: str, message: Any) -> None:
        with self._arrived:
            self._heard[topic] = (
                message.header.stamp.sec + 1e-9 * message.header.stamp.nsec,
                message,
            )
            self._arrived.notify()

    def _awaited(self, topic: str, since: float) -> Any:
        """Messages come on another thread. Waiting for them makes a run repeatable."""
        with self._arrived:
            if not self._arrived.wait_for(
                lambda: self._heard.get(topic, [-1])[0] > since, _PATIENCE
            ):
                raise SystemExit(f"nothing came on {topic}")
            return self._heard[topic]

    def _touch(self, message: Any) -> None:
        with self._arrived:
            for each in message.contact:
                names = each.collision1.name, each.collision2.name
                self._touched.add(tuple(name.partition("::")[0] for name in names))

    def _model(self, ecm: Any, name: str) -> Any:
        sim = self._gz["sim"]
        return sim.Model(sim.World(sim.world_entity(ecm)).model_by_name(ecm, name))

    def _move(self, _: Any, ecm: Any) -> None:
        while self._moves:
            name, pose = self._moves.popitem()
            self._model(ecm, name).set_world_pose_cmd(ecm, self._gz["math"].Pose3d(*pose))

    def _look(self, info: Any, ecm: Any) -> None:
        if info.iterations == self._ticks * self._setup["steps"]:
            links = (self._model(ecm, name).canonical_link(ecm) for name in self._setup["robots"])
            poses = (self._gz["sim"].Link(link).world_pose(ecm) for link in links)
            self._poses = [[p.x(), p.y(), p.z(), p.roll(), p.pitch(), p.yaw()] for p in poses]


def main() -> None:
    """Without any request, it only says by its exit code whether the bindings are there."""
    answers = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(2, 1)  # Gazebo prints
    bindings()
    server = None
    try:
        for request in map(json.loads, sys.stdin):
            answer = server.step(request) if server else (server := Server(request)).start()
            print(json.dumps(answer), file=answers)
    except (BrokenPipeError, SystemExit) as error:
        print(error, file=sys.stderr)
    if server and os.getpgrp() == os.getpid():  # with its window; its threads do not end cleanly
        os.killpg(0, signal.SIGKILL)


if __name__ == "__main__":
    main()
