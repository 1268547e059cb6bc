"""The libraries for bags, which have no apt packages. An agent and a watchdog need none of them."""

from __future__ import annotations

import importlib.util
import re
from importlib import metadata

from sync_nodes.errors import SettingsError

INSTALL = "PIP_BREAK_SYSTEM_PACKAGES=1 python3 -m pip install 'rosbags>=0.11.9,<0.12'"


def require_rosbags() -> None:
    """Refuse unless the recorder's library is there, in a version whose insides it knows."""
    try:
        version = metadata.version("rosbags") if importlib.util.find_spec("rosbags") else None
    except metadata.PackageNotFoundError:
        version = None
    if version and (0, 11, 9) <= tuple(map(int, re.findall(r"\d+", version)[:3])) < (0, 12):
        return
    found = f"version {version} is installed" if version else "it is not installed"
    raise SettingsError(
        f"recording needs rosbags 0.11.9 or a later 0.11, and {found}; run: {INSTALL}"
    )
