"""A room in IR-SIM: its drives, contacts and lidars. Only this module imports it."""

from __future__ import annotations

import contextlib
import io
import math
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from sync_nodes.control import Array
from sync_nodes.control.dead_reckoning import STILL, Pose, Twist
from sync_nodes.errors import SettingsError
from sync_nodes.scenario.parameters import AgentSettings
from sync_nodes.scenario.room import Lidar, Obstacle
from sync_nodes.scenario.scenario import Scenario
from sync_nodes.simulation.simulator import WALL, Simulator, obstacle_name, radius_of
from sync_nodes.wire.scan import Scan

_ELSEWHERE = 1e4  # m along x, where an obstacle waits while it is absent
_FRAME_PERIOD = 0.2  # s of simulated time between two pictures in the window
_BORDER = 1.5  # m of floor that the window shows round everything


def require_irsim() -> Any:
    """Return the module, or say how to install it."""
    try:
        with contextlib.redirect_stdout(io.StringIO()):  # it prints each backend that it tries
            import irsim
    except ImportError as error:
        raise SettingsError(
            "world.simulator: irsim needs IR-SIM; run: python3 -m pip install 'ir-sim>=2.12,<3'"
        ) from error
    return irsim


class Room(Simulator):
    require = staticmethod(require_irsim)

    def __init__(self, scenario: Scenario, members: Sequence[AgentSettings]) -> None:
        super().__init__(scenario, members)
        irsim, world, period = require_irsim(), self.world, self.period
        self._obstacles, reference = world.obstacles, scenario.settings.reference
        route = np.reshape((reference and reference.waypoints) or [], (-1, 2))
        sights = [*scenario.scenery.fence_outline(), *(complex(*point) for point in route)]
        self._steers = [member.vehicle().steers for member in members]
        corners = [
            corner
            for each in (*world.obstacles, *world.walls())
            for corner in each.outline_at(each.time)
        ]
        starts = [complex(*member.initial[:2]) for member in members]
        description = {
            "world": _floor([*sights, *corners, *starts], period),
            "robot": [_robot(member, self.lidar) for member in members],
            "obstacle": [_obstacle(each) for each in (*world.obstacles, *world.walls())] or None,
        }
        with tempfile.TemporaryDirectory() as folder:
            (file := Path(folder) / "room.yaml").write_text(yaml.safe_dump(description))
            self._env = irsim.make(
                str(file), headless=not self.has_window, log_level="ERROR", seed=members[0].seed
            )
        self._env._objects_sensor_step = lambda: None  # or every lidar would scan at every step
        self._robots, self._bodies = (
            self._env.robot_list,
            self._env.obstacle_list[: len(world.obstacles)],
        )
        self._names = dict.fromkeys(map(id, self._env.obstacle_list), WALL)
        self._names |= {id(body): obstacle_name(k) for k, body in enumerate(self._bodies)}
        self._names |= {id(b): str(m.name) for b, m in zip(self._robots, members, strict=True)}
        self._places = [each.centre_at(each.time) for each in world.obstacles]
        self._shown_at = -math.inf

    def step(
        self, commands: Sequence[Twist | None], pushes: Sequence[Sequence[float]], time: float
    ) -> None:
        for robot, wind in zip(self._robots, pushes, strict=True):
            if any(wind):
                robot.set_state(robot.state + self.period * np.c_[[*wind, 0]])
        for k, (obstacle, body) in enumerate(zip(self._obstacles, self._bodies, strict=True)):
            if (place := obstacle.centre_at(time)) != self._places[k]:
                self._places[k], at = place, _ELSEWHERE * (k + 1) if place is None else place
                body.set_state([at.real, at.imag, obstacle.yaw])
        actions = [
            np.c_[[planar.real, turn] if steers else [planar.real, planar.imag, turn]]
            for (planar, _, turn), steers in zip(
                (each or STILL for each in commands), self._steers, strict=True
            )
        ]
        self._env.step(actions, action_id=list(range(len(actions))))
        if self.has_window and abs(time - self._shown_at) >= _FRAME_PERIOD:
            self._shown_at = time
            self._env.render(0.001)
        else:  # IR-SIM keeps every state of every body, to draw trails
            for body in self._robots:
                body.trajectory.clear()

    def pose(self, robot: int) -> Pose:
        x, y, yaw = self._robots[robot].state[:3, 0].tolist()
        return Pose(complex(x, y), 0.0, yaw)

    def scan(self, robot: int, stamp: int) -> Scan:
        """Return what a robot's lidar sees now. A ray without a return is infinite."""
        body = self._robots[robot]
        body.sensor_step()
        data = body.get_lidar_scan()
        ranges: Array = np.where(data["valid"], data["ranges"], np.inf)
        angles = float(data["angle_min"]), float(data["angle_increment"])
        return Scan(stamp, "", *angles, ranges, self.lidar.range_min, self.lidar.range_max)

    def contacts(self) -> list[tuple[str, str]]:
        return [
            (self._names[id(one)], self._names[id(other)])
            for contact in self._env.contacts
            for one, other in ((contact.a, contact.b), (contact.b, contact.a))
            if one.role == "robot"
        ]

    def close(self) -> None:
        self._env.end(0.001)


def _floor(points: Sequence[complex], period: float) -> dict[str, Any]:
    corners = np.array([(point.real, point.imag) for point in points])
    width, height = (np.ptp(corners, axis=0) + 2 * _BORDER).tolist()
    return {
        "width": width,
        "height": height,
        "offset": (corners.min(axis=0) - _BORDER).tolist(),
        "step_time": period,
        "sample_time": period,
        "collision_mode": "contact",
    }


def _robot(member: AgentSettings, lidar: Lidar) -> dict[str, Any]:
    vehicle, seen = member.vehicle(), member.obstacles
    world = member.true_world()
    axes = len(vehicle.drive_axes)
    # Unequal wheels may exceed the limits that the controller keeps to.
    limits = [2.0 * vehicle.top_speed] * axes + [2.0 * vehicle.max_turn_rate]
    # IR-SIM limits the command's distance from the speed, and then applies the lag.
    slack = max((world.lag or 0.0) * member.rate, 1.0)
    accelerations = [world.max_acceleration] * axes + [world.max_turn_acceleration]
    sensor = {
        "name": "lidar2d",
        "range_min": lidar.range_min,
        "range_max": lidar.range_max,
        "angle_range": lidar.span,
        "number": lidar.rays,
        "noise": lidar.noise > 0,
        "std": lidar.noise,
        "offset": list(seen.mount if seen and seen.mount else (0, 0, 0)),
    }
    return {
        "kinematics": {"name": "diff" if vehicle.steers else "omni_angular", "tau": world.lag},
        "shape": {"name": "circle", "radius": radius_of(member)},
        "state": list(member.initial),
        "vel_min": [-limit for limit in limits],
        "vel_max": limits,
        "acce": [slack * (limit or math.inf) for limit in accelerations],
        "sensors": [sensor] if seen else None,
    }


def _obstacle(obstacle: Obstacle) -> dict[str, Any]:
    x, y, *size = obstacle.box or obstacle.circle
    shape = {"name": "circle", "radius": size[0]}
    if obstacle.box:
        shape = {"name": "rectangle", "length": size[0], "width": size[1]}
    return {"shape": shape, "state": [x, y, obstacle.yaw], "static": True}
