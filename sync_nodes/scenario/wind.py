"""The air in which simulated drones fly."""

from __future__ import annotations

from sync_nodes.settings.kinds import REQUIRED, List, Number, Numbers
from sync_nodes.settings.section import Section, key, record


class Gust(Section):
    omega: float = key(Number("Frequency, rad/s.", REQUIRED, above=0))
    amplitude: list[float] = key(Numbers("Along x, y and z, m/s.", REQUIRED, length=3))


class Wind(Section):
    constant: list[float] = key(Numbers("The mean velocity along x, y and z, m/s.", length=3))
    sinusoids: list[Gust] = key(
        List("Gusts. In RotorPy, each drone meets them at a phase of its own.", item=record(Gust))
    )
    turbulence: float = key(
        Number("Horizontal standard deviation of eddies, which last 2 s, m/s.", 0, low=0)
    )


WIND = record(
    Wind, "The wind in RotorPy or Gazebo. A lone list is a constant.", shorthand="constant"
)
