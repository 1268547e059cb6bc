"""The message on fleet/formation: new slots for some or all of the agents."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from sync_nodes.wire.cdr import JointReader, JointWriter, MalformedError

_HEAD = ("step", "start", "seconds")


class Reshape(NamedTuple):
    """One agent's part of a change of shape."""

    step: float  # when it was ordered, which tells an order left over from an earlier run
    start: float  # in seconds for which the fleet has been enabled
    seconds: float
    slot: list[float]


def write_reshape(
    stamp: int, head: tuple[float, float, float], slots: Mapping[str, Sequence[float]]
) -> bytes:
    """Serialize the step, start and seconds of a change, and each agent's slot."""
    names = [f"{agent}.{k}" for agent, slot in slots.items() for k in range(len(slot))]
    values = [value for slot in slots.values() for value in slot]
    return JointWriter([*_HEAD, *names]).write(stamp, [*head, *values])


def read_reshape(raw: bytes, agent: str, channels: int) -> Reshape | None:
    """Return an agent's part; None if the message has none, or is no good."""
    reader = JointReader()
    try:
        values = reader.read(raw)[1]
        entries = dict(zip(reader.names, values, strict=True))
        step, start, seconds = (entries[name] for name in _HEAD)
        slot = [entries[f"{agent}.{k}"] for k in range(channels)]
    except (MalformedError, ValueError, KeyError):
        return None
    is_sound = seconds > 0 and math.hypot(step, start, seconds, *slot) < 1e15
    return Reshape(step, start, seconds, slot) if is_sound else None
