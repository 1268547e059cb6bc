"""Keeping a simulated fleet on this computer, away from real robots of the same names."""

from __future__ import annotations

import os

_WAYS_OUT = "ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER", "ROS2_EASY_MODE"


def isolation() -> tuple[dict[str, str], list[str]]:
    """Return the variables to set, and what the user must know of that."""
    environment, notes = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}, []
    if os.environ.get("ROS_DISTRO") == "humble":
        environment = {"ROS_LOCALHOST_ONLY": "1"}
        if os.environ.get("ROS_LOCALHOST_ONLY") != "1":
            notes.append("to see this fleet from another terminal: export ROS_LOCALHOST_ONLY=1")
    if dropped := [name for name in _WAYS_OUT if os.environ.get(name)]:
        environment |= dict.fromkeys(dropped, "")
        notes.append(
            f"this simulated fleet ignores {' and '.join(dropped)}, so that it meets no real "
            "robot; unset that in any terminal that is to see it, or pass --network"
        )
    if "zenoh" in os.environ.get("RMW_IMPLEMENTATION", ""):
        notes.append(
            "warning: under Zenoh this simulated fleet reaches all that your router does; give it "
            "a ROS_DOMAIN_ID that no real robot has"
        )
    return environment, notes
