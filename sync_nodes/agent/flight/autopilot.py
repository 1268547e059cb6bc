"""The interface to whatever flies a drone. Those that need ROS are in `ros/autopilots/`."""

from __future__ import annotations

from abc import ABC, abstractmethod

from sync_nodes.agent.machine import Send
from sync_nodes.wire.flight import Setpoint

INTO_THE_FLOOR = 0.3  # m below it to which a landing's setpoint may sink


class Autopilot(ABC):
    """No method waits for an answer.

    Attributes:
        is_ready: the motors run, and it follows setpoints.
        is_busy: a request is still unanswered.
        failure: what has gone wrong since the last `arm`.
        refusal: why it would not take off, if that is known beforehand.
        warning: what the operator should know of its settings.
        spool_up: seconds from a commanded climb to the first lift, at the most.
        low_battery: what the autopilot says if the battery is low.
        low_charge: the same, from `plant.battery_topic`.
    """

    can_stop_motors = True
    is_ready, is_busy = True, False
    failure: str | None = None
    refusal: str | None = None
    warning: str | None = None
    low_battery: str | None = None
    low_charge: str | None = None
    spool_up = 0.0

    def arm(self) -> None:
        """Prepare for a take-off. Setpoints come from now on."""
        return

    def take_over(self) -> None:
        """Prepare to land a drone that another node has armed."""
        return

    @abstractmethod
    def fly(self, setpoint: Setpoint) -> None:
        """Pass on a setpoint, unless the autopilot is landing by itself."""

    def land(self, height: float, seconds: float) -> None:
        """Ask it to land by itself and stop the motors. If it cannot, `fly` goes on working."""
        return

    @abstractmethod
    def kill(self) -> None:
        """Stop the motors at once."""

    def poll(self) -> None:
        """Look for answers. Call it at every tick."""
        return


class TwistAutopilot(Autopilot):
    """Takes a velocity and nothing else, so every landing is flown by setpoints.

    The last one is always a descent. Zero would keep the rotors at hover thrust on the ground.
    """

    can_stop_motors = False

    def __init__(self, send: Send, vertical_speed: float) -> None:
        self._send, self._vertical_speed = send, vertical_speed

    def fly(self, setpoint: Setpoint) -> None:
        self._send([*setpoint.command, 0.0])

    def kill(self) -> None:
        """A Twist cannot stop the motors. The silence after this leaves that to the driver."""
        self._send([0.0, 0.0, -self._vertical_speed, 0.0])
