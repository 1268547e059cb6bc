"""How messages reach our nodes."""

from __future__ import annotations

import contextlib
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

import rclpy

from sync_nodes.errors import SettingsError

_OLD, _NEW = "FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE"
_OURS = Path(__file__).with_name("fastdds.xml")
_EMPTY = {"dds", "profiles", "participant", "rtps"}  # elements that alone set nothing
_CHOICES = {"defaultUnicastLocatorList", "userTransports", "builtinTransports"}
_MORE_PARTICIPANTS = (
    "<Discovery><ParticipantIndex>auto</ParticipantIndex>"
    "<MaxAutoParticipantIndex>100</MaxAutoParticipantIndex></Discovery>"
)


def avoid_shared_memory() -> None:
    """Give Fast DDS our profile, which says why, unless the user's own one sets something."""
    if "fastrtps" not in (os.environ.get("RMW_IMPLEMENTATION") or "fastrtps"):
        return
    # Fast DDS 2 reads only the old name. Fast DDS 3, since Kilted, prefers the new one.
    names = [_NEW, _OLD] if hasattr(rclpy, "InitContextManager") else [_OLD]
    theirs = next(filter(None, map(os.environ.get, names)), None)
    elements = _elements_of(theirs) if theirs else set()
    if elements <= _EMPTY:  # as on a TurtleBot 4
        os.environ.pop(_OLD, None)
        os.environ[names[0]] = str(_OURS)
    elif not elements & _CHOICES:
        print(
            f"warning: your Fast DDS profile {theirs} is used instead of ours, so a frozen node "
            f"can block a driver through shared memory; copy the setting of {_OURS} into it",
            file=sys.stderr,
        )


def see_every_topic() -> None:
    """A discovery server tells an ordinary client only of the topics that it already uses."""
    if os.environ.get("ROS_DISCOVERY_SERVER"):
        os.environ["ROS_SUPER_CLIENT"] = "TRUE"


@contextlib.contextmanager
def starting_ros() -> Iterator[None]:
    """Turn a failure of the middleware into an error that names the usual cure."""
    try:
        yield
    except RuntimeError as error:
        advice = ""
        if "cyclone" in os.environ.get("RMW_IMPLEMENTATION", ""):
            advice = (
                ". On localhost, Cyclone DDS may allow only ten processes. Use fewer, as with "
                f"--processes 1, or in every terminal: export CYCLONEDDS_URI='{_MORE_PARTICIPANTS}'"
            )
        raise SettingsError(f"cannot start ROS: {error}{advice}") from error


def _elements_of(path: str) -> set[str]:
    try:
        return {each.tag.rpartition("}")[2] for each in ElementTree.parse(path).iter()}
    except (OSError, ElementTree.ParseError):  # Fast DDS cannot use it either
        return set()
