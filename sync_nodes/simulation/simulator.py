"""What every outside simulator of robots offers."""

from __future__ import annotations

import os
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence

from sync_nodes.control.dead_reckoning import Pose, Twist
from sync_nodes.scenario.parameters import AgentSettings
from sync_nodes.scenario.room import FleetWorld, Lidar
from sync_nodes.scenario.scenario import Scenario
from sync_nodes.wire.scan import Scan

HARD_LANDING = 0.5  # m/s; it counts as a contact
GROUND, WALL = "the ground", "a wall"
_USUAL_RADIUS = 0.1  # m, of a robot without `obstacles`


def obstacle_name(index: int) -> str:
    """Return what contacts call one of `world.obstacles`."""
    return f"obstacle {index + 1}"


class Simulator(ABC):
    """One world with a scenario's robots, which are numbered as the `members` are."""

    def __init__(self, scenario: Scenario, members: Sequence[AgentSettings]) -> None:
        self.world = world = scenario.settings.world or FleetWorld()
        self.names, self.period = [str(each.name) for each in members], 1 / scenario.settings.rate
        self.lidar = world.lidar or Lidar()
        has_display = bool(os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))
        self.has_window = has_display and world.window is not False

    @staticmethod
    @abstractmethod
    def require() -> object:
        """Return what it needs of the simulator, or say how to install that."""

    @abstractmethod
    def step(
        self, commands: Sequence[Twist | None], pushes: Sequence[Sequence[float]], time: float
    ) -> None:
        """Advance by one period, to a `time` of the run.

        Args:
            commands: in each robot's own frame; None turns its motors off.
            pushes: the scenario's disturbances, which add to the robots' velocities.
        """

    @abstractmethod
    def pose(self, robot: int) -> Pose:
        """Return where a robot truly is."""

    def odometry(self, robot: int) -> Pose:
        """Return where its own sensors put it."""
        return self.pose(robot)

    def scan(self, robot: int, stamp: int) -> Scan | None:
        """Return its lidar's newest scan, given the present `stamp`; None if it has no lidar."""
        return None

    @abstractmethod
    def contacts(self) -> Iterable[tuple[str, str]]:
        """List each robot that touched something in the last step, and what that was."""

    def close(self) -> None:
        """Close any window, and end any process."""
        return


def radius_of(member: AgentSettings) -> float:
    """Return the size of a simulated ground robot."""
    return member.obstacles.radius if member.obstacles else _USUAL_RADIUS
