"""Rigid transforms as x, y, z and a quaternion's x, y, z, w. Each may be a number or an array."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

Transform = Sequence[Any]
IDENTITY = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0)


def composed(outer: Transform, inner: Transform) -> tuple[Any, ...]:
    """Return the pose of C in A, from that of B in A and that of C in B.

    >>> half = 0.5**0.5
    >>> [round(v, 9) for v in composed((1, 0, 0, 0, 0, half, half), (2, 0, 0, 0, 0, 0, 1))[:3]]
    [1.0, 2.0, 0.0]
    """
    (ox, oy, oz, x, y, z, w), (px, py, pz, a, b, c, d) = outer, inner
    scale = 2 / (x * x + y * y + z * z + w * w + 1e-300)
    tx, ty, tz = scale * (y * pz - z * py), scale * (z * px - x * pz), scale * (x * py - y * px)
    return (
        ox + px + w * tx + y * tz - z * ty,
        oy + py + w * ty + z * tx - x * tz,
        oz + pz + w * tz + x * ty - y * tx,
        w * a + x * d + y * c - z * b,
        w * b - x * c + y * d + z * a,
        w * c + x * b - y * a + z * d,
        w * d - x * a - y * b - z * c,
    )


def inverted(pose: Transform) -> tuple[Any, ...]:
    """Return the pose of A in B, from that of B in A."""
    px, py, pz, x, y, z, w = pose
    return composed((0.0, 0.0, 0.0, -x, -y, -z, w), (-px, -py, -pz, 0.0, 0.0, 0.0, 1.0))


def ancestors(frame: str, parent_of: dict[str, str]) -> list[str]:
    """List a frame and those above it, up to the root; a loop ends where it would repeat."""
    frames = [frame]
    while (parent := parent_of.get(frames[-1])) is not None and parent not in frames:
        frames.append(parent)
    return frames


def chain(base: str, frame: str, parent_of: dict[str, str]) -> tuple[list[str], list[str]] | None:
    """Return the links, by their child, up from `base` and from `frame` until they meet."""
    up, down = ancestors(base, parent_of), ancestors(frame, parent_of)
    common = next((each for each in up if each in down), None)
    return None if common is None else (up[: up.index(common)], down[: down.index(common)])


def along(up: Sequence[Transform], down: Sequence[Transform]) -> Transform:
    """Return the pose at the end of a `chain`, from the transforms of its links."""
    poses = []
    for links in (up, down):
        pose: Transform = IDENTITY
        for link in links:
            pose = composed(link, pose)
        poses.append(pose)
    return composed(inverted(poses[1]), poses[0]) if down else poses[0]
