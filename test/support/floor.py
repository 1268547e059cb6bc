"""Live agents without DDS, driving simulated bases that outlast them, and what a person sees."""

import cmath
import math

import numpy as np

from support.rig import START, Rig, Wired
from sync_nodes.agent.supervisor.watchdog import CommandWatchdog
from sync_nodes.agent.timing.clock import Now
from sync_nodes.control.dead_reckoning import Pose
from sync_nodes.scenario.formations import slots
from sync_nodes.scenario.world import PRESETS
from sync_nodes.simulation.base import SimulatedBase
from sync_nodes.wire.cdr import Reading


def ring(preset="tb3", wrong=1.0, count=5, spread=0.0, seed=0, yaw=None, **changes):
    """TurtleBot-like robots about their slots, told a lag and delay that are `wrong` times true."""
    rng, world = np.random.default_rng(seed), PRESETS[preset]
    places = slots("circle", count, 1.0) + rng.uniform(-spread, spread, (count, 2))
    plant = {"type": "unicycle", "hold": "centre", "max_speed": 0.2, "max_turn_rate": 1.8}
    if wrong:
        plant |= {key: wrong * world[key] for key in ("lag", "command_delay")}
    return (
        {
            "rate": 20,
            "duration": 40,
            "seed": seed,
            "agents": {
                f"r{k + 1}": {"initial": [*place, rng.uniform(-3, 3) if yaw is None else yaw]}
                for k, place in enumerate(places.tolist())
            },
            "formation": "circle",
            "world": preset,
            "controller": {"gains": "auto"},
            "reference": {"velocity": [0.1, 0], "pinned": ["r1"]},
            "avoidance": {"distance": 0.3},
        }
        | changes
        | {"plant": plant | changes.get("plant", {})}
    )


def with_usual_gains(data):
    """What `gains: auto` chooses for these robots, near enough, without the search."""
    controller = {"proportional": 0.125, "internal": 0.085}
    return data | {"controller": controller, "reference": data["reference"] | {"weight": 4}}


class Floor(Rig):
    """The operator sends a heartbeat while `attends`, and a velocity if `stick` is set."""

    def __init__(self, data, standing=3.0):
        super().__init__(data | {"duration": None, "plant": data["plant"] | {"external": True}})
        self.bases, self._passed = dict(zip(self.wired, self.make_bases(), strict=True)), {}
        self._watchdogs = {m.name: CommandWatchdog(m.watchdog_timeout) for m in self.members}
        self.attends, self.stick, self.wind = True, None, [0.0, 0.0]
        self.paths, self.headings, self.clocks_behind = [], [], {}
        self.run(standing)

    def make_bases(self):
        for member in self.members:
            x, y, *z, yaw = member.initial
            yield SimulatedBase(member, Pose(complex(x, y), sum(z), yaw), 0.0)

    @property
    def time(self):
        return self.now.steady

    @property
    def centres(self):
        """(ticks, robots, 3)"""
        return np.array(self.paths)

    def fault(self, name, kind, size=0.0, seconds=math.inf):
        self.bases[name].faults.append((kind, self.time, self.time + seconds, size))

    def mend(self, name):
        self.bases[name].faults.clear()

    def restart(self, name):
        self.wired[name] = Wired(self[name].agent.settings, self.now)

    def run(self, seconds):
        self.tick(round(seconds * 1e9 / self.period))

    def driven(self, name, seconds):
        """Run on, and return how far one robot's centre travels meanwhile."""
        start = len(self.paths) - 1
        self.run(seconds)
        path = self.centres[start:, list(self.bases).index(name)]
        return np.linalg.norm(np.diff(path, axis=0), axis=1).sum()

    def closest(self):
        first, second = np.triu_indices(len(self.bases), 1)
        return np.linalg.norm(self.centres[:, first] - self.centres[:, second], axis=2).min()

    def complaints(self):
        """Every status that is not OK, by agent and part."""
        return {
            f"{name} {status.part}".strip(): status.message
            for name, each in self.wired.items()
            for status in (each.agent.statuses(self.now) if each.alive else ())
            if status.level
        }

    def before_agents(self):
        for name, base in self.bases.items():
            each = self[name]
            for arrival, stamp, pose in base.run_until(self.time, self.wind):
                if each.alive:
                    self.report_pose(name, stamp, pose, arrival)
            if each.alive and self.attends:
                each.agent.operator.hear_heartbeat(self.now)
            if each.alive and self.stick and each.agent.settings.is_pinned and self.ticks % 2:
                each.pipeline.reference.feed.take(
                    Reading(0, b"", (*self.stick, 0, 0, 0, 0)), self.now
                )
        self.paths.append([(b.pose.xy.real, b.pose.xy.imag, b.pose.z) for b in self.bases.values()])
        self.headings.append([base.pose.yaw for base in self.bases.values()])

    def report_pose(self, name, stamp, pose, arrival):
        reading = self._reading(stamp - self.clocks_behind.get(name, 0), pose)
        self[name].machine.feed.take(reading, self._at(arrival))

    def after_agents(self):
        for name, base in self.bases.items():
            each, watchdog = self[name], self._watchdogs[name]
            for command in each.commands[self._passed.get(each, 0) :]:
                self.pass_on(name, command)
                watchdog.hear(command, self.time)
            self._passed[each] = len(each.commands)
            if self.ticks % 2 == 0 and watchdog.wants_stop(self.time):
                base.command([0, 0, 0, 0])

    def pass_on(self, name, command):
        self.bases[name].command(command)

    def _at(self, time):
        return Now(START * self.period + round(time * 1e9), time)

    def _reading(self, stamp, pose):
        values = (0.0,) * 7
        if pose:
            half = cmath.rect(1, pose.yaw / 2)
            values = pose.xy.real, pose.xy.imag, pose.z, 0.0, 0.0, half.imag, half.real
        return Reading(self._at(stamp).ros, b"map", values)
