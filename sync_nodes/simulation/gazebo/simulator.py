"""A scenario's robots, room and wind in Gazebo."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from sync_nodes.control import keyed_random
from sync_nodes.control.dead_reckoning import STILL, Pose, Twist
from sync_nodes.control.vector import Vector
from sync_nodes.scenario.parameters import AgentSettings
from sync_nodes.scenario.scenario import Scenario
from sync_nodes.scenario.world import World
from sync_nodes.simulation.air import Air
from sync_nodes.simulation.gazebo.connection import Connection, require_gazebo
from sync_nodes.simulation.gazebo.description import describe, model_name, obstacle_place, steps_in
from sync_nodes.simulation.gazebo.models import first_ray_and_step
from sync_nodes.simulation.simulator import GROUND, HARD_LANDING, WALL, Simulator, obstacle_name
from sync_nodes.wire.cdr import NANOSECONDS
from sync_nodes.wire.scan import Scan

_STANDS = 1e-3  # m above the floor, within which a drone is on it


class Gazebo(Simulator):
    """A ground robot with an `odom_origin` gets the odometry of its wheels, which may slip."""

    require = staticmethod(require_gazebo)

    def __init__(self, scenario: Scenario, members: Sequence[AgentSettings]) -> None:
        super().__init__(scenario, members)
        world, seed, self._members = self.world, members[0].seed, members
        self._flies, self._air = members[0].flies, world.wind and Air(world.wind, seed, "")
        self._noise = np.random.default_rng(keyed_random.key(seed, "lidar"))
        self._motors = [_Motors(each.true_world(), self.period) for each in members]
        self._obstacles = {obstacle_name(k): each for k, each in enumerate(world.obstacles)}
        self._places = {name: obstacle_place(each, 0.0) for name, each in self._obstacles.items()}
        self._labels = {
            model_name(name): name for name in (*self.names, *self._obstacles, GROUND, WALL)
        }
        self._connection = Connection()
        setup = {
            "world": describe(world, members, self.has_window),
            "has_window": self.has_window,
            "period": self.period,
            "steps": steps_in(self.period),
            "robots": {model_name(name): f"/{name}" for name in self.names},
            "on_odometry": [f"/{m.name}" for m in members if m.odom_origin and not m.flies],
            "scan_rate": self.lidar.rate * bool(members[0].obstacles),
        }
        try:
            self._state: dict[str, Any] = self._connection.ask(setup)
        except BaseException:
            self.close()
            raise
        self._landed: list[str] = []
        self._sinking = [0.0] * len(members)

    def step(
        self, commands: Sequence[Twist | None], pushes: Sequence[Sequence[float]], time: float
    ) -> None:
        """A push is added to a drone's command. A ground robot is carried by it."""
        sent, moves, before = {}, {}, self._state["poses"]
        for name, obstacle in self._obstacles.items():
            if (place := obstacle_place(obstacle, time)) != self._places[name]:
                self._places[name], moves[model_name(name)] = place, (*place[:3], 0, 0, place[3])
        for k, (name, command) in enumerate(zip(self.names, commands, strict=True)):
            push, (x, y, *rest) = Vector(pushes[k] or (0.0, 0.0)), before[k]
            if not self._flies:
                command = self._motors[k].follow(command or STILL)
                if any(push):
                    moves[model_name(name)] = (*(push * self.period + (x, y)), *rest)
            elif command is not None:
                planar = command.planar + push.xy * cmath.rect(1, -rest[-1])
                command = Twist(planar, command.climb + push.z, command.turn)
            sent[f"/{name}"] = None if command is None else command.values()
        wind = self._air and self._air.step(self.period).tolist()
        self._state = self._connection.ask({"commands": sent, "moves": moves, "wind": wind})
        self._landed = []
        for k, name in enumerate(self.names if self._flies else ()):
            if self._sinking[k] > HARD_LANDING and not self.pose(k).z:
                self._landed.append(name)
            self._sinking[k] = (before[k][2] - self._state["poses"][k][2]) / self.period

    def pose(self, robot: int) -> Pose:
        x, y, z, _, _, yaw = self._state["poses"][robot]
        return Pose(complex(x, y), z if self._flies and z > _STANDS else 0.0, yaw)

    def odometry(self, robot: int) -> Pose:
        if not (driven := self._state["odometry"].get(f"/{self.names[robot]}")):
            return self.pose(robot)
        x, y, yaw = self._members[robot].initial
        return Pose(complex(x, y) + complex(*driven[:2]) * cmath.rect(1, yaw), 0.0, yaw + driven[2])

    def scan(self, robot: int, stamp: int) -> Scan | None:
        if not self._state["scans"]:
            return None
        (age, ranges), lidar = self._state["scans"][robot], self.lidar
        noisy = self._noise.normal(ranges, lidar.noise)
        stamp -= round(age * NANOSECONDS)
        return Scan(stamp, "", *first_ray_and_step(lidar), noisy, lidar.range_min, lidar.range_max)

    def contacts(self) -> list[tuple[str, str]]:
        pairs = {tuple(map(self._labels.get, each)) for each in self._state["contacts"]}
        both_ways = pairs | {pair[::-1] for pair in pairs}
        touched = [(str(one), str(other)) for one, other in both_ways if one in self.names]
        return sorted(touched) + [(name, GROUND) for name in self._landed]

    def close(self) -> None:
        self._connection.close()


class _Motors:
    """Gazebo's drives have no lag, so that of the `world` is put before them, with its limits."""

    def __init__(self, world: World, period: float) -> None:
        self._share = -math.expm1(-period / world.lag) if world.lag else 1.0
        self._most = period * (world.max_acceleration or math.inf)
        self._most_turn = period * (world.max_turn_acceleration or math.inf)
        self._speed = STILL

    def follow(self, command: Twist) -> Twist:
        """Return the mean speed over the coming tick."""
        before, _, turn = self._speed
        step, turned = (command.planar - before) * self._share, (command.turn - turn) * self._share
        planar = before + step / max(abs(step) / self._most, 1.0)
        self._speed = Twist(planar, 0.0, turn + min(max(turned, -self._most_turn), self._most_turn))
        return Twist((planar + before) / 2, 0.0, (turn + self._speed.turn) / 2)
