"""A drone's own topics: its autopilot, its battery, the operator's requests and its watchdog."""

from __future__ import annotations

from typing import Any

from sensor_msgs.msg import BatteryState, JointState
from std_msgs.msg import Empty

from sync_nodes.agent.agent import Agent
from sync_nodes.agent.flight.autopilot import Autopilot
from sync_nodes.agent.machines.drone import Drone
from sync_nodes.plants.vehicles.quadrotor import QuadrotorSettings
from sync_nodes.ros import autopilots
from sync_nodes.ros.io.commands import Commands
from sync_nodes.ros.runtime import qos
from sync_nodes.ros.runtime.node import FleetNode
from sync_nodes.wire.flight import write_report
from sync_nodes.wire.formats import FLIGHT, KILL, LAND, TAKEOFF, WATCHDOG_LANDING


def autopilot_of(node: FleetNode[Any], commands: Commands) -> Autopilot | None:
    """Connect to the autopilot of an agent's drone, if its plant is one."""
    if not isinstance(plant := node.settings.plant, QuadrotorSettings):
        return None
    return autopilots.connect(plant.autopilot, node, commands, plant.vertical_speed)


class FlightTopics:
    """Without `commands`, the drone is simulated in this process."""

    def __init__(self, node: FleetNode[Any], agent: Agent, commands: Commands | None) -> None:
        drone = agent.machine
        assert isinstance(drone, Drone)
        self._node, self._agent, self._drone, self._was_airborne = node, agent, drone, False
        self._reports = commands and node.create_publisher(JointState, FLIGHT, qos.COMMAND)
        for topic, request in ((TAKEOFF, self._take_off), (LAND, drone.land), (KILL, drone.kill)):
            node.on_request(topic, request)
        if commands:
            self._check_namespace()
            node.listen(
                Empty, WATCHDOG_LANDING, lambda _: drone.hear_watchdog(node.moment()), qos.PLAIN
            )
        if commands and (battery := drone.plant.settings.battery_topic):
            node.listen(BatteryState, battery, self._on_battery, qos.SENSOR, raw=False)

    def report(self) -> None:
        """Tell the watchdog of this tick. On the ground, say so once and then be silent."""
        report = self._drone.report()
        if self._reports and (report.is_airborne or self._was_airborne):
            self._reports.publish(write_report(self._node.now(), report))
        self._was_airborne = report.is_airborne

    def _check_namespace(self) -> None:
        """The watchdog does not know the drone's name, so it looks for the fleet one level up."""
        node = self._node
        if node.fleet_namespace != node.get_namespace().rpartition("/")[0]:
            node.warn(
                f"the watchdog will not hear {node.fleet_topic(KILL)}; give both nodes a "
                f"namespace that ends with the drone's name, {node.settings.name}"
            )

    def _take_off(self) -> None:
        if self._agent.has_begun:
            self._agent.hear_takeoff(self._node.moment())
        else:  # or it would take off much later, and by surprise
            self._node.complain("takeoff", "not taking off: the run has not begun yet")

    def _on_battery(self, state: Any) -> None:
        """An unknown charge is NaN; from MAVROS it is negative."""
        is_low = 0 <= state.percentage < self._drone.plant.settings.min_battery
        self._drone.autopilot.low_charge = f"{state.percentage:.0%} is left" if is_low else None
