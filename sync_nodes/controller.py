"""One agent for a program that owns its node, or speaks to its robot in its own way."""

from __future__ import annotations

import math
import time
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sync_nodes.agent.agent import Agent, Callbacks
from sync_nodes.agent.assembly import external_pipeline
from sync_nodes.agent.diagnostics import Status
from sync_nodes.agent.machines.drone import Drone
from sync_nodes.agent.machines.robot import Robot
from sync_nodes.agent.timing.clock import Now
from sync_nodes.control.dead_reckoning import STILL
from sync_nodes.control.vector import Vector
from sync_nodes.design.completion import complete
from sync_nodes.errors import SettingsError
from sync_nodes.plants.vehicles.base import RobotSettings, Vehicle
from sync_nodes.scenario import expansion
from sync_nodes.scenario.idle_keys import idle_keys
from sync_nodes.scenario.scenario import ScenarioLike, as_scenario
from sync_nodes.settings.kinds import suggestion
from sync_nodes.wire.cdr import NANOSECONDS, Reading
from sync_nodes.wire.diagnostics import write_diagnostics
from sync_nodes.wire.scan import Scan


class Step(NamedTuple):
    """What one call of `Controller.step` asks of you."""

    command: tuple[float, ...]  # for a robot (vx, vy, vz, yaw rate); else one value a channel
    message: bytes | None  # a serialized sensor_msgs/JointState, for the neighbours


class Controller:
    """The law and the stops of our own agent, without rclpy. Call it from one thread.

    Args:
        scenario: the whole fleet's, from which this agent takes its gains, slot and neighbours.
        clock: gives ROS time in seconds, if that is not the system's.

    Attributes:
        neighbours: the agents whose messages it needs.
        period: seconds; call `step` at least this often.
    """

    def __init__(
        self, scenario: ScenarioLike, name: str, clock: Callable[[], float] | None = None
    ) -> None:
        fleet = as_scenario(scenario)
        if isinstance(fleet.plant, Vehicle) and not fleet.settings.uses_full_model:
            fleet = fleet.replace({"plant.external": True})  # hardware cannot take ideal gains
        fleet = complete(fleet)
        if name not in fleet.index:
            raise SettingsError(
                f"the scenario has no agent '{name}'; {suggestion(name, fleet.agents)}"
            )
        if fleet.plant.averages_inputs or fleet.settings.controller.OFFLINE_ONLY:
            raise SettingsError("a Controller needs a plant to command, and a law that runs live")
        settings = expansion.agent_settings(fleet.replace({"plant.external": True}))[
            fleet.index[name]
        ]
        if settings.is_pinned and settings.reference and settings.reference.topic:
            raise SettingsError(
                f"a Controller cannot follow a topic; leave {name} out of reference.pinned"
            )
        for text in idle_keys(settings):
            warnings.warn(text, stacklevel=2)
        if isinstance(settings.plant, RobotSettings):  # `step` always gives a command
            settings = replace(settings, plant=replace(settings.plant, zero_timeout=None))
        self.neighbours = [str(each) for each in settings.neighbours]
        self.period = 1 / settings.rate
        self._clock, self._last_time, self._set_back = clock, -math.inf, 0.0
        self._command: Sequence[float] = ()
        self._message: bytes | None = None
        self._pipeline = external_pipeline(settings, self._on_command)
        self._machine = self._pipeline.machine
        self._agent = Agent(self._pipeline, Callbacks(self._on_message), self._now(), bool(clock))
        # A fleet with an end should start together, so wait a while for it.
        self._alone_at = self._now().steady + settings.discovery_timeout * bool(settings.duration)
        self._pipeline.halt(self._now())

    def measure(self, values: Sequence[float], stamp: float | None = None) -> None:
        """Take in the plant's outputs; for a robot (x, y, yaw), or (x, y, z, yaw) if it flies.

        For joints they are the positions, in the order of `plant.joints`.
        `stamp` is when it was measured, in seconds of ROS time; by default, now.
        """
        feed, numbers = self._machine.feed, tuple(map(float, values))
        assert feed is not None
        is_robot = self._agent.settings.uses_full_model
        size = len(self._machine.plant.channels) + is_robot
        if len(numbers) != size:
            raise SettingsError(f"this plant's measurement has {size} value(s), not {len(numbers)}")
        if is_robot:
            position, yaw = Vector(numbers[:-1]), numbers[-1]
            half = yaw / 2 if math.isfinite(yaw) else math.nan
            numbers = *Vector.of(position.xy, position.z), 0.0, 0.0, math.sin(half), math.cos(half)
        frame = (self._agent.settings.plant.shared_frame or "map").encode()
        feed.take(Reading(_nanoseconds(stamp), frame, numbers), self._now())

    def scan(
        self,
        ranges: Sequence[float],
        angle_min: float,
        angle_increment: float,
        stamp: float | None = None,
    ) -> None:
        """Take in a lidar's ranges, for `obstacles`. A ray without a return is 0, NaN or infinite.

        It is in the base's frame, unless `obstacles.mount` is set. `stamp` is as for `measure`.
        """
        if not (scans := self._robot("scan").sensing.scans):
            raise SettingsError("scan needs `obstacles: {radius: …}` in the scenario")
        try:
            values, angles = np.array(ranges, float), (float(angle_min), float(angle_increment))
        except (TypeError, ValueError) as error:
            raise SettingsError(f"a scan's ranges and angles must be numbers: {error}") from error
        if values.ndim != 1:
            raise SettingsError("a scan's ranges must be one flat list")
        scans.take_scan(Scan(_nanoseconds(stamp), "", *angles, values), self._now())

    def applied(self, command: Sequence[float]) -> None:
        """Take in the (vx, vy, vz, yaw rate) that the base really got, as on `applied_topic`."""
        if isinstance(robot := self._robot("applied"), Drone):
            raise SettingsError("applied is for ground robots, not for a quadrotor")
        robot.applied.feed.take(_twist(command, "applied"), self._now())

    def receive(self, neighbour: str, message: bytes) -> None:
        """Take in a serialized message from `/<neighbour>/output`."""
        if neighbour not in self.neighbours:
            raise SettingsError(
                f"'{neighbour}' is no neighbour; {suggestion(neighbour, self.neighbours)}"
            )
        self._agent.hear_neighbour(self.neighbours.index(neighbour), bytes(message), self._now())

    def reshape(self, message: bytes) -> None:
        """Take in a serialized message from `/fleet/formation`."""
        self._agent.hear_reshape(bytes(message))

    def order(self, text: str) -> None:
        """Take in the text of a message on `/fleet/order`."""
        self._agent.hear_order(text)

    def enable(self, on: bool) -> None:
        """Take in the operator's request, as on `/fleet/enable`. It starts disabled."""
        self._agent.hear_enable(on, self._now())

    def heartbeat(self) -> None:
        """Take in the operator's heartbeat, for `safety.operator_timeout`."""
        self._agent.operator.hear_heartbeat(self._now())

    def clear(self, name: str) -> None:
        """Take in that a machine is gone, as on `/fleet/clear`; "" for all with a fault."""
        self._agent.hear_clear(name, self._now())

    def drive(self, twist: Sequence[float]) -> None:
        """Take in (vx, vy, vz, yaw rate) for the formation, as on `/fleet/drive`."""
        reading = _twist(twist, "drive")
        if self._agent.settings.has_joints:
            raise SettingsError("drive is for robots; joints have jog")
        if reference := self._pipeline.reference:
            reference.keys.take(reading, self._now())

    def jog(self, velocities: Sequence[float]) -> None:
        """Take in one velocity a joint for the whole fleet, as on `/fleet/jog`."""
        if not self._agent.settings.has_joints:
            raise SettingsError("jog needs plant.type: joints")
        if len(velocities) != (count := len(self._machine.plant.channels)):
            raise SettingsError(f"jog needs {count} value(s), not {len(velocities)}")
        if reference := self._pipeline.reference:
            reference.keys.take(Reading(0, b"", tuple(map(float, velocities))), self._now())

    def take_off(self) -> None:
        """Take in a message on `/fleet/takeoff`, for a quadrotor."""
        self._drone("take_off")
        self._agent.hear_takeoff(self._now())

    def land(self) -> None:
        """Take in a message on `/fleet/land`, for a quadrotor."""
        self._drone("land").land()

    def kill(self) -> None:
        """Take in a message on `/fleet/kill`, for a quadrotor. Stop its motors yourself."""
        self._drone("kill").kill()

    def step(self) -> Step:
        """Run the ticks that are due. Send the command, and publish the message if there is one.

        A quadrotor's is a velocity in `plant.command_frame`. **Do not send it while
        `status()["flight"]` is `on_ground`**: it is then zero, which would spin the rotors.
        An empty command is not to be sent, as for a position controller in a stop.
        """
        agent, now = self._agent, self._now()
        is_alone = now.steady >= self._alone_at and not any(
            i.run_start for i in agent.exchange.inboxes
        )
        agent.on_clock(now.ros // agent.exchange.period if is_alone else None, now)
        agent.poll(now)
        if agent.has_finished:
            self._pipeline.halt(now)
        message, self._message = self._message, None
        if self._agent.settings.flies and self._machine.may_end:
            self._command = STILL.values()
        return Step(tuple(self._command), message)

    def status(self) -> dict[str, str]:
        """Return its `state`, the `reason` for a stop, and a `message` that says what to do."""
        own: Status = self._agent.statuses(self._now())[0]
        values = {key: str(own.values[key]) for key in ("state", "reason")}
        return values | self._machine.figures() | {"message": own.message}

    def diagnostics(self, namespace: str = "") -> bytes:
        """Return a serialized diagnostic_msgs/DiagnosticArray, as our own agent would publish it.

        Publish it on `/diagnostics` once a second. `namespace` is the fleet's, if it has one.
        """
        now, parts = self._now(), (namespace.strip("/"), self._agent.settings.name, "agent")
        node = "".join(f"/{part}" for part in parts if part)
        return write_diagnostics(now.ros, node, self._agent.statuses(now))

    def _robot(self, method: str) -> Robot | Drone:
        if not isinstance(self._machine, Robot | Drone):
            raise SettingsError(f"{method} needs a robot or a quadrotor")
        return self._machine

    def _drone(self, method: str) -> Drone:
        if not isinstance(self._machine, Drone):
            raise SettingsError(f"{method} needs plant.type: quadrotor")
        return self._machine

    def _now(self) -> Now:
        if self._clock is None:
            return Now(time.time_ns(), time.monotonic())
        seconds = self._clock()
        self._set_back += max(self._last_time - seconds, 0.0)  # timeouts need time that runs on
        self._last_time = seconds
        return Now(round(seconds * NANOSECONDS), seconds + self._set_back)

    def _on_command(self, values: Sequence[float]) -> None:
        self._command = values

    def _on_message(self, message: bytes) -> None:
        self._message = message


def _nanoseconds(stamp: float | None) -> int:
    if stamp is not None and not math.isfinite(stamp):
        raise SettingsError(f"a stamp must be a time in seconds, not {stamp}")
    return round((stamp or 0) * NANOSECONDS)


def _twist(values: Sequence[float], method: str) -> Reading:
    if len(values) != 4:
        raise SettingsError(f"{method} needs (vx, vy, vz, yaw rate), not {len(values)} value(s)")
    x, y, z, turn = map(float, values)
    return Reading(0, b"", (x, y, z, 0.0, 0.0, turn))
