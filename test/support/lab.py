"""Real processes on a DDS domain of their own, and a node to watch them with."""

import contextlib
import fcntl
import json
import os
import subprocess
import sys
import tempfile
import threading
from pathlib import Path

import psutil
import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions
from rosbags.highlevel import AnyReader
from sensor_msgs.msg import JointState

from support.fleets import saved
from support.waiting import PATIENCE, wait_for
from sync_nodes.cli.main import main

HEARS_ALL = QoSProfile(depth=500, reliability=ReliabilityPolicy.BEST_EFFORT)
# Joints stop for good when a neighbour is silent for 0.3 s, and a busy computer can stall so long.
PATIENT_LINKS = "links.timeout=5"


def settings(*changes):
    return [word for each in changes for word in ("--set", each)]


def entries(message):
    return dict(zip(message.name, message.position, strict=True))


class Child(subprocess.Popen):
    """A process whose output goes to a file."""

    def __init__(self, command, log, **options):
        self._log = log
        with log.open("w") as file:
            super().__init__(
                [str(word) for word in command],
                stdout=file,
                stderr=file,
                stdin=subprocess.DEVNULL,
                start_new_session=True,
                **options,
            )

    @property
    def log(self):
        return self._log.read_text()

    def family(self):
        with contextlib.suppress(psutil.NoSuchProcess):
            return psutil.Process(self.pid).children(recursive=True)
        return []

    def member(self, word):
        """The descendant with a word in its command line."""
        return next(child for child in self.family() if word in " ".join(child.cmdline()))

    def end(self):
        return self.wait(PATIENCE)


class Lab:
    CLI = sys.executable, "-m", "sync_nodes"

    def __init__(self, folder):
        self.folder = folder
        self._children = []
        self._locks, self._cleanup = contextlib.ExitStack(), contextlib.ExitStack()
        self._nodes = {}

    def __enter__(self):
        for self.domain in range(31, 100):
            lock = self._locks.enter_context(
                Path(tempfile.gettempdir(), f"sync_nodes_{os.getuid()}_{self.domain}").open("w")
            )
            with contextlib.suppress(BlockingIOError):
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                return self
        raise RuntimeError("no free ROS domain")

    def __exit__(self, *_):
        # Our nodes leave first. A process that is killed may hold a lock in Fast DDS's shared
        # memory, and a node that then takes its leave of that process would wait for ever.
        self._cleanup.close()
        processes = [
            each
            for child in self._children
            if child.poll() is None
            for each in (psutil.Process(child.pid), *child.family())
        ]
        for stop in ("terminate", "kill"):
            for process in processes:
                with contextlib.suppress(psutil.NoSuchProcess):
                    getattr(process, stop)()
            processes = psutil.wait_procs(processes, timeout=5)[1]
        self._locks.close()
        for child in self._children:
            print(" ".join(child.args), child.log, sep="\n")

    def start(self, *command, env=None, **options):
        env = (
            os.environ
            | {"ROS_DOMAIN_ID": str(self.domain), "ROS_LOG_DIR": str(self.folder / "log")}
            | (env or {})
        )
        env = {key: value for key, value in env.items() if value is not None}
        self._children.append(
            Child(
                command,
                self.folder / f"{len(self._children)}.log",
                env=env,
                cwd=self.folder,
                **options,
            )
        )
        return self._children[-1]

    def run(self, scenario, *arguments, out="out", **options):
        """Start `sync-nodes run` on a shipped name or on data."""
        scenario = scenario if isinstance(scenario, str) else saved(self.folder, scenario)
        return self.start(*self.CLI, "run", scenario, "--out", out, *arguments, **options)

    def summary(self, out="out"):
        return json.loads((self.folder / out / "summary.json").read_text())

    def recorded(self, topic):
        """A topic's messages in the finished bag, as rosbags reads them."""
        with AnyReader([self.folder / "out" / "bag"]) as bag:
            found = bag.messages(bag.topics[topic].connections)
            return [bag.deserialize(raw, each.msgtype) for each, _, raw in found]

    def write_params(self, data, *arguments):
        assert (
            main(
                [
                    "params",
                    str(saved(self.folder, data)),
                    "--out",
                    str(self.folder / "params"),
                    *arguments,
                ]
            )
            == 0
        )

    def node_process(self, executable, *arguments, prefix=(), **options):
        return self.start(
            *prefix,
            sys.executable,
            "-m",
            "sync_nodes.ros.executables",
            executable,
            "--ros-args",
            *arguments,
            **options,
        )

    def agent(self, name, *rules, **options):
        """Start one agent from the files of `write_params`, with no monitor to wait for."""
        words = [word for rule in ("wait_for_monitor:=false", *rules) for word in ("-p", rule)]
        return self.node_process(
            "agent",
            "-r",
            f"__ns:=/{name}",
            "--params-file",
            f"params/{name}.yaml",
            *words,
            **options,
        )

    @property
    def node(self):
        return self.named_node("probe")

    def named_node(self, name):
        """A spinning node in the test's process. Each has a DDS participant of its own."""
        if name not in self._nodes:
            context = rclpy.Context()
            rclpy.init(
                context=context,
                domain_id=self.domain,
                signal_handler_options=SignalHandlerOptions.NO,
            )
            node = self._nodes[name] = rclpy.create_node(name, context=context)
            executor, done = SingleThreadedExecutor(context=context), threading.Event()
            executor.add_node(node)

            def spin():
                while not done.is_set():
                    executor.spin_once(timeout_sec=0.05)

            thread = threading.Thread(target=spin)
            thread.start()
            for step in (context.shutdown, node.destroy_node, thread.join, done.set):
                self._cleanup.callback(step)
        return self._nodes[name]

    def on(self, topic, kind, callback, node="probe"):
        self.named_node(node).create_subscription(kind, topic, lambda m: callback(m), HEARS_ALL)

    def listen(self, topic, kind=JointState, node="probe"):
        """A list that fills with a topic's messages."""
        heard = []
        self.on(topic, kind, heard.append, node)
        return heard

    def statuses(self):
        """A dict that keeps each diagnostic status's latest message and values."""
        latest = {}

        def hear(array):
            for status in array.status:
                latest[status.name] = {"message": status.message} | {
                    v.key: v.value for v in status.values
                }

        self.on("/diagnostics", DiagnosticArray, hear)
        return latest

    def call(self, kind, service, request, patience=3):
        client = self.node.create_client(kind, service)
        assert client.wait_for_service(PATIENCE)
        for _ in range(10):  # an answer can be lost while discovery is still one-sided
            answered, future = threading.Event(), client.call_async(request)
            future.add_done_callback(lambda _, answered=answered: answered.set())
            if answered.wait(patience):
                return future.result()
        raise AssertionError(f"no answer from {service}")


def says(statuses, name, words):
    """Wait until a status's message holds some words, and return the status."""
    wait_for(lambda: words in statuses.get(name, {}).get("message", ""), f"{name} to say '{words}'")
    return statuses[name]


def spread(*streams, last=25):
    """The largest difference between the streams' first entries, over their last common ticks."""
    tables = [
        {(m.header.stamp.sec, m.header.stamp.nanosec): m.position[0] for m in stream[-200:]}
        for stream in streams
    ]
    common = sorted(set.intersection(*map(set, tables)))[-last:]
    if len(common) < last:
        return float("inf")
    return max(
        max(table[t] for table in tables) - min(table[t] for table in tables) for t in common
    )


def wait_for_more(stream, count):
    goal = len(stream) + count
    wait_for(lambda: len(stream) >= goal, f"{count} more messages")
