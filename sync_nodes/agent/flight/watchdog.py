"""The rule that lands a drone whose agent has died."""

from __future__ import annotations

from sync_nodes.agent.flight.autopilot import INTO_THE_FLOOR, Autopilot
from sync_nodes.agent.flight.height import HeightTracker
from sync_nodes.control.vector import Vector
from sync_nodes.wire.flight import FlightReport, Setpoint

_STALLED = 5.0  # s for which simulated time may stand, before the drone is given up
_JUMP = 0.3  # m between two heights, after which none is believed


class FlightWatchdog:
    """Streams a gentle descent until the drone is down, and then has the motors stopped.

    It lets go if the agent comes back in flight. An agent that has restarted is silent.
    Heights are in the frame of the drone's own poses.
    """

    def __init__(self, autopilot: Autopilot, timeout: float, vertical_speed: float) -> None:
        self._autopilot, self._timeout, self._speed = autopilot, timeout, vertical_speed
        self._report: FlightReport | None = None  # the last, while the drone is in the air
        self._height: HeightTracker | None = None  # while this is landing it
        self._heard_at = self._moved_at = self._time = 0.0
        self._silence = 0.0  # s by the drone's clock, by which the agent ticks
        self._z = 0.0  # of the setpoint
        self._believed: float | None = None  # the last measured height, unless it is in doubt

    @property
    def is_needed(self) -> bool:
        """Whether the drone may still be in the air."""
        return self._report is not None or self._autopilot.is_busy

    @property
    def is_landing(self) -> bool:
        return self._height is not None

    def hear(self, report: FlightReport, steady: float) -> None:
        """Take in a message of the agent."""
        if report.is_airborne or not self.is_landing:
            self._report = report if report.is_airborne else None
            self._heard_at, self._height, self._silence = steady, None, 0.0
            self._z = report.hover.position.z
            self._believed = report.floor + report.height if report.is_pose_believed else None

    def see(self, z: float) -> None:
        """Take in the height of one of the drone's poses."""
        is_believed = self._believed is not None and abs(z - self._believed) < _JUMP
        self._believed = z if is_believed else None
        if self._height and self._report:
            self._height.see(z, self._report.noise, is_believed)

    def kill(self) -> None:
        """Take in a message on fleet/kill."""
        if self._report or self._autopilot.can_stop_motors:
            self._autopilot.kill()
        self._report = self._height = None

    def step(self, steady: float, time: float) -> None:
        """Do what is due. `time` is in seconds, on the clock by which the drone moves."""
        seconds, self._time = min(max(time - self._time, 0.0), self._timeout), time
        self._moved_at = steady if seconds else self._moved_at
        self._silence += seconds
        self._autopilot.poll()
        if not (report := self._report) or steady < self._heard_at + self._timeout:
            return
        is_stalled = steady > self._moved_at + _STALLED
        if self._silence < self._timeout and not is_stalled:  # a slow simulator, not a dead agent
            return
        if self._height is None:
            # It has kept its last velocity meanwhile, which a frozen pose would not show.
            risen = max(report.climb, 0.0) * self._silence
            self._height = HeightTracker(report.floor, report.floor + report.height)
            self._height.command(risen)
            self._autopilot.take_over()
        self._height.command(-self._speed * seconds)
        ground = min(report.floor, self._height.seen)  # it may have left a table
        self._z = max(self._z - self._speed * seconds, ground - INTO_THE_FLOOR)
        (correction, place, yaw, *_), down = report.hover, Vector.of(0j, -self._speed)
        self._autopilot.fly(Setpoint(correction + down, place.with_z(self._z), yaw, down))
        if self._height.is_down or is_stalled:
            self._autopilot.land(ground, 0.0)
            self._report = self._height = None
