"""How messages reach our nodes."""

from __future__ import annotations

import os
from pathlib import Path

import rclpy

_OLD, _NEW = "FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE"


def avoid_shared_memory() -> None:
    """Give Fast DDS our profile, which says why, unless the user has named one."""
    if _OLD not in os.environ and _NEW not in os.environ:
        is_since_kilted = hasattr(rclpy, "InitContextManager")  # which warns of the old name
        os.environ[_NEW if is_since_kilted else _OLD] = str(Path(__file__).with_name("fastdds.xml"))
