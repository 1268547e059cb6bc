"""The one vector type of an agent's geometry."""

from __future__ import annotations

import math
from collections.abc import Sequence
from operator import add, mul, neg, sub


class Vector(tuple[float, ...]):
    """One value a channel; for a robot, x, y and perhaps z.

    On two or three numbers, NumPy is several times slower. The planar part, `xy`, is a complex
    number, so that multiplying turns it.

    >>> Vector((3.0, 4.0, 1.0)) - Vector.of(1j, 1.0) * 2
    (3.0, 2.0, -1.0)
    """

    __slots__ = ()

    @staticmethod
    def zero(size: int) -> Vector:
        return Vector((0.0,) * size)

    @staticmethod
    def of(xy: complex, z: float = 0.0, size: int = 3) -> Vector:
        """Join a planar part and a height. With a `size` of 2, the height is left out."""
        return Vector((xy.real, xy.imag, z) if size > 2 else (xy.real, xy.imag))

    @property
    def xy(self) -> complex:
        return complex(self[0], self[1])

    @property
    def z(self) -> float:
        """The height; zero for a vector in the plane."""
        return self[2] if len(self) > 2 else 0.0

    def with_z(self, z: float) -> Vector:
        return Vector((self[0], self[1], z))

    def norm(self) -> float:
        return math.hypot(*self)

    def dot(self, other: Sequence[float]) -> float:
        total: float = sum(map(mul, self, other))
        return total

    def capped(self, most: float) -> Vector:
        """Return it shortened to a length, if it is longer."""
        length = math.hypot(*self)
        return self if length <= most else self * most / length

    def __add__(self, other: Sequence[float]) -> Vector:  # type: ignore[override]
        return Vector(map(add, self, other))

    def __sub__(self, other: Sequence[float]) -> Vector:
        return Vector(map(sub, self, other))

    def __neg__(self) -> Vector:
        return Vector(map(neg, self))

    def __mul__(self, factor: float) -> Vector:  # type: ignore[override]
        return Vector([part * factor for part in self])

    __rmul__ = __mul__  # type: ignore[assignment]

    def __truediv__(self, divisor: float) -> Vector:
        return Vector([part / divisor for part in self])


ZERO = Vector.zero(3)
