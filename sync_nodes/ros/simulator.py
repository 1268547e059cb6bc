"""Offering an outside simulator's robots as drivers would: odometry, scans, cmd_vel and /clock."""

from __future__ import annotations

import json
import math
from functools import partial
from typing import Any, ClassVar

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan
from std_msgs.msg import String

from sync_nodes.control.signals import Signals
from sync_nodes.errors import SettingsError
from sync_nodes.ros.io.diagnostics import stamp_message
from sync_nodes.ros.io.sources import message_class
from sync_nodes.ros.runtime import qos
from sync_nodes.ros.runtime.node import FleetNode
from sync_nodes.ros.runtime.start import StartGate
from sync_nodes.scenario import expansion, parameters
from sync_nodes.scenario.scenario import from_text
from sync_nodes.settings.common import resolved
from sync_nodes.settings.parameter_files import Overrides
from sync_nodes.simulation.physics import Physics, PhysicsBase
from sync_nodes.wire.cdr import KINDS, NANOSECONDS, Reading
from sync_nodes.wire.formats import CONTACTS, GROUND_TRUTH, KILL, period_of
from sync_nodes.wire.scan import write_scan


class SimulatorNode(FleetNode[parameters.SimulatorSettings]):
    """A scenario's robots in the simulator that it names."""

    SIMULATOR: ClassVar[str]
    PARAMETERS = parameters.SIMULATOR

    def __init__(self, overrides: Overrides, namespace: str | None) -> None:
        super().__init__(overrides, namespace)
        scenario = from_text(self.settings.scenario)
        if (fleet := scenario.settings).simulator != self.SIMULATOR:
            raise SettingsError(f"the scenario must have world.simulator: {self.SIMULATOR}")
        members = list(map(expansion.on_simulator_topics, expansion.agent_settings(scenario)))
        self._period, self._tick = period_of(fleet.rate), 0
        self.physics = Physics(scenario, members, 0.0)
        winds, channels = expansion.disturbances(scenario), len(scenario.channels)
        self._winds = Signals(winds, channels, fleet.rate, fleet.seed)
        self._drivers = list(map(partial(_Driver, self), members, self.physics.bases))
        self._clock_out = self.create_publisher(Clock, "/clock", 1)
        self._contacts_out = self.create_publisher(String, self.fleet_topic(CONTACTS), qos.PLAIN)
        self._reported = 0
        self._gate = StartGate(self, self.settings, lambda: None)
        self.every(
            1 / fleet.rate / (self.physics.simulator.world.real_time_factor or 1.0), self._step
        )
        self._drones = self.physics.bases * fleet.flies
        if self._drones:
            self.on_request(KILL, self._on_kill)

    def now(self) -> int:
        return self._tick * self._period

    def housekeep(self) -> None:
        if self._gate.run_start is None:
            self._gate.poll(all_found=False)
        self._contacts_out.publish(String(data=json.dumps(self.physics.contacts)))

    def wind_down(self) -> bool:
        """The agents need time to go on until their drones have landed."""
        return not any(base.is_commanded for base in self._drones)

    def _on_kill(self) -> None:
        for base in self._drones:
            base.kill()

    def _step(self) -> None:
        self._tick += 1
        start, time = self._gate.run_start, self.now() / NANOSECONDS
        step = -1 if start is None else self._tick - start
        winds = self._winds.sample(max(step, 0), 1)[0] * (step >= 0)
        run_time = step * self._period / NANOSECONDS
        self.physics.step(time, winds.tolist(), run_time)
        for driver in self._drivers:
            driver.report(time, run_time)
        for driver, scan in zip(self._drivers, self.physics.scans(time, self.now()), strict=False):
            driver.scans.publish(write_scan(scan))
        self._clock_out.publish(Clock(clock=stamp_message(self.now())))
        if new := self.physics.contacts[self._reported :]:
            self._reported += len(new)
            self.warn(f"{new[0]['agent']} touches {new[0]['with']}")
            self.housekeep()

    def close(self) -> None:
        self.physics.close()
        super().close()


class _Driver:
    """One robot's topics."""

    def __init__(
        self, node: FleetNode[Any], member: parameters.AgentSettings, base: PhysicsBase
    ) -> None:
        def own(topic: str) -> str:
            return node.fleet_topic(resolved(topic, str(member.name)))

        self._base, plant = base, member.vehicle().settings
        self._poses = node.create_publisher(Odometry, own(plant.pose_topic), qos.PLAIN)
        self._truth = node.create_publisher(PoseStamped, own(GROUND_TRUTH), qos.PLAIN)
        if member.obstacles:
            self.scans = node.create_publisher(LaserScan, own(member.obstacles.topic), qos.PLAIN)
        source = plant.at_the_base()
        self._kind = KINDS[source.kind]
        node.listen(message_class(self._kind.type), own(source.topic), self._on_command, qos.SENSOR)

    def report(self, time: float, run_time: float) -> None:
        """Publish the poses that are due."""
        base = self._base
        base.run_start = time - run_time
        for _, stamp, pose in base.run_until(time, (0.0, 0.0)):
            message = Odometry()
            _fill(message.header, message.pose.pose, base.reading(round(stamp * NANOSECONDS), pose))
            self._poses.publish(message)
        truth = PoseStamped()
        _fill(
            truth.header,
            truth.pose,
            base.reading(round(time * NANOSECONDS), base.pose, is_shared=True),
        )
        self._truth.publish(truth)

    def _on_command(self, raw: bytes) -> None:
        x, y, z, _, _, turn = self._kind.read(raw).values
        if math.isfinite(x + y + z + turn):
            self._base.command((x, y, z, turn))


def _fill(header: Any, pose: Any, reading: Reading) -> None:
    header.stamp, header.frame_id = stamp_message(reading.stamp), reading.frame_name
    position, turn = pose.position, pose.orientation
    position.x, position.y, position.z, turn.x, turn.y, turn.z, turn.w = reading.values
