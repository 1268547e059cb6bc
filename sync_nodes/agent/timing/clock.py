"""The time, as an agent is told it."""

from typing import NamedTuple


class Now(NamedTuple):
    """Two clocks at one moment. Timeouts use the steady one, which no one can pause or set."""

    ros: int  # nanoseconds; 0 while simulated time is absent
    steady: float  # seconds


class Tick(NamedTuple):
    """One turn of an agent's pipeline."""

    number: int  # ROS time, in periods
    step: int  # ticks since the run began
    driven: int  # those of them in which the fleet was enabled
    now: Now  # when it really runs
    lateness: float = 0.0  # s by which that is after its own time
