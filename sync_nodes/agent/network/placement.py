"""Stops of a robot whose neighbours' places are unknown, or cannot be true."""

from __future__ import annotations

import math

from sync_nodes.agent.network.neighbours import NeighbourTable
from sync_nodes.agent.supervisor.stops import Level, Reason, Stop
from sync_nodes.wire.formats import DOWN
from sync_nodes.wire.state import Footprint, Presence

_ONE_SPOT = 0.05  # m; no two robots' centres can be so close


def unplaced(neighbours: NeighbourTable) -> Stop | None:
    """A robot that has restarted cannot avoid a neighbour whose place it has forgotten."""
    for each in neighbours if neighbours.is_incomplete else ():
        if each.presence in (Presence.UNKNOWN, Presence.ASSUMED):
            message = f"has restarted, and does not know where {each.name} stands"
            advice = "start it, or take it away and publish its name on fleet/clear"
            return Stop(Reason.UNPLACED, f"{message}; {advice}", Level.WARN)
    return None


def same_spot(own: Footprint, neighbours: NeighbourTable) -> Stop | None:
    """Robots that report one spot do not share a frame."""
    for each in neighbours if own.presence >= Presence.STANDS else ():
        is_close = math.dist(own.position, each.sighting.footprint.position) < _ONE_SPOT
        if is_close and not each.is_silent and each.mode != DOWN:
            return Stop(
                Reason.SAME_SPOT,
                f"reports the same spot as {each.name}; if each robot has a map of its own, give "
                "each an odom_origin, or localize them all in one frame",
            )
    return None
