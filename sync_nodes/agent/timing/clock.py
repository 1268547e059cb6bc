"""The time, as an agent is told it."""

from typing import NamedTuple

from sync_nodes.wire.cdr import NANOSECONDS

_LONG_PAUSE = 2.0  # s; a slow simulator may well leave one between two steps


class Now(NamedTuple):
    """The clocks at one moment. Timeouts use the steady one, which no one can set.

    With `use_sim_time` that runs with the simulator, so that its speed changes nothing.
    """

    ros: int  # nanoseconds; 0 while simulated time is absent
    steady: float  # seconds
    wall_ahead: float = 0.0  # of the steady clock, s
    stood: float = 0.0  # s of `wall` since simulated time last moved

    @property
    def wall(self) -> float:
        """Steady seconds in the real world, where the operator and discovery are."""
        return self.steady + self.wall_ahead

    @property
    def is_paused(self) -> bool:
        return self.stood > _LONG_PAUSE

    @property
    def has_ended(self) -> bool:
        """Whether the simulator seems to have gone, so that no one need wait for a landing."""
        return self.stood > 2.5 * _LONG_PAUSE


class SimulatedClock:
    """Makes a steady clock of /clock, which may be absent, stand or start again."""

    def __init__(self, wall: float) -> None:
        self._ros, self._elapsed, self._moved_at = 0, 0, wall

    def read(self, ros: int, wall: float) -> Now:
        if ros != self._ros:
            self._elapsed += max(ros - self._ros, 0) if self._ros else 0
            self._ros, self._moved_at = ros, wall
        steady = self._elapsed / NANOSECONDS
        return Now(ros, steady, wall - steady, wall - self._moved_at)


class Tick(NamedTuple):
    """One turn of an agent's pipeline."""

    number: int  # ROS time, in periods
    step: int  # ticks since the run began
    driven: int  # those of them in which the fleet was enabled
    now: Now  # when it really runs
    lateness: float = 0.0  # s by which that is after its own time
