"""The time, as an agent is told it."""

from typing import NamedTuple


class Now(NamedTuple):
    """Two clocks at one moment. Timeouts use the steady one, which no one can pause or set."""

    ros: int  # nanoseconds; 0 while simulated time is absent
    steady: float  # seconds
