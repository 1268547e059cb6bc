"""`safety.fence`, as constraints on a robot's velocity."""

from __future__ import annotations

from sync_nodes.control.barrier import Constraint
from sync_nodes.control.vector import Vector
from sync_nodes.scenario.sections import Fence
from sync_nodes.wire.state import Footprint

_GAIN = 2.0  # 1/s: the speed toward a side, for each metre that is left after braking


def fence_constraints(fence: Fence, own: Footprint, top_speed: float) -> list[Constraint]:
    """Return a constraint for each side that is near. Beyond a side, it points back in."""
    constraints = []
    for axis, (position, stopping) in enumerate(zip(own.position, own.stopping, strict=True)):
        for inward, side in ((1.0, fence.min[axis]), (-1.0, fence.max[axis])):
            room = inward * (position - side) + min(inward * stopping, 0.0) - fence.margin
            if _GAIN * room < top_speed:
                normal = Vector(inward * (k == axis) for k in range(len(own.position)))
                constraints.append(Constraint(normal, min(-_GAIN * room, top_speed)))
    return constraints
