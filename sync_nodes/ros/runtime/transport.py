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
_TYPE_LOOKUP = "fastdds.type_propagation"
_EMPTY = {"dds", "profiles", "participant", "rtps"}  # elements that alone set nothing
_CHOICES = {"defaultUnicastLocatorList", "userTransports", "builtinTransports"}
_MORE_PARTICIPANTS = (
    "<Discovery><ParticipantIndex>auto</ParticipantIndex>"
    "<MaxAutoParticipantIndex>100</MaxAutoParticipantIndex></Discovery>"
)


def use_our_profile(*, is_simulated: bool = False) -> None:
    """Give Fast DDS our profile, which says why, unless the user's own one sets something."""
    if "fastrtps" not in (os.environ.get("RMW_IMPLEMENTATION") or "fastrtps"):
        return
    ours = Path(__file__).with_name("fastdds_simulated.xml" if is_simulated else "fastdds.xml")
    # Fast DDS 2 reads only the old name. Fast DDS 3, since Kilted, prefers the new one.
    is_version_3 = hasattr(rclpy, "InitContextManager")
    names = [_NEW, _OLD] if is_version_3 else [_OLD]
    theirs = next(filter(None, map(os.environ.get, names)), None)
    settings = _settings_in(theirs) if theirs else set()
    if settings <= _EMPTY:  # as on a TurtleBot 4
        os.environ.pop(_OLD, None)
        os.environ[names[0]] = str(ours)
        return
    risks = []
    if not (is_simulated or settings & _CHOICES):
        risks.append("a frozen node can block a driver through shared memory")
    if is_version_3 and _TYPE_LOOKUP not in settings:
        risks.append("the type look-up of Fast DDS can crash a node")
    if risks:
        print(
            f"warning: your Fast DDS profile {theirs} is used instead of ours, so "
            f"{', and '.join(risks)}; copy the settings of {ours} into it",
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


def _settings_in(path: str) -> set[str]:
    """Return the names of a profile's elements and properties."""
    try:
        elements = [
            (each.tag.rpartition("}")[2], each.text) for each in ElementTree.parse(path).iter()
        ]
    except (OSError, ElementTree.ParseError):  # Fast DDS cannot use it either
        return set()
    return {(text or "").strip() if tag == "name" else tag for tag, text in elements}
