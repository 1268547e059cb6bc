"""The shortest way round obstacles and back to a straight course, by A* on a small grid."""

from __future__ import annotations

import heapq
import math
from typing import NamedTuple

import numpy as np

from sync_nodes.control import Array

_CELLS_ASIDE = 20  # at the most, to each side of the course
_SMALLEST_CELL = 0.05  # m
_COMFORT = 0.1  # m of further room that a path prefers to leave
_NARROWER = 0.03  # m that a new path must leave, or noise would open and close a narrow gap
# The cost of a metre: near an obstacle, through another robot, in its lane, and on the last path.
_NARROW, _TAKEN, _SHARED, _USUAL = 2.5, 6.0, 1.6, 0.85
_ON_COURSE = 0.75  # the cost of a metre on the course after the detour; lower rejoins it sooner
_OFF_COURSE = 2.0  # the cost of each metre by which a path ends beside the course


class Course(NamedTuple):
    """The line that a robot's slot is expected to take."""

    start: complex
    direction: complex  # of length 1
    rejoin: float  # m along it, from which on the robot may return to it
    length: float  # m of it that are considered
    width: float  # m to each side that the robot may use


class Terrain(NamedTuple):
    """What a path must allow for."""

    obstacles: Array
    clearance: float
    standing: Array  # other robots, which a path avoids only if it can, since they may yet move
    driving: Array
    distance: float  # to keep from those
    stopped: Array = np.zeros(0, complex)  # robots that cannot make way
    fence: tuple[complex, complex] | None = None  # the corners between which its centre must stay

    def is_outside(self, points: Array) -> Array:
        if not self.fence:
            return np.zeros(points.shape, bool)
        above, below = points - self.fence[0], self.fence[1] - points
        return np.minimum.reduce([above.real, above.imag, below.real, below.imag]) < 0


def free_share(start: complex, line: complex, terrain: Terrain, of_all: bool = False) -> float:
    """Return the share of a line that can be driven. To leave an obstacle is always possible.

    Only obstacles count, unless `of_all` adds the other robots and the fence.
    """
    if not line:
        return 1.0
    share, things = 1.0, [(terrain.obstacles, terrain.clearance)]
    if of_all:
        things.append((np.append(terrain.standing, terrain.driving), terrain.distance))
        shares = np.linspace(0, 1, 21)[1:]
        share = float(shares[terrain.is_outside(start + line * shares)].min(initial=1.05)) - 0.05
    for points, clearance in things:
        at, radius = (points - start) / line, clearance / abs(line)
        at = at[(at.real > 0) & (np.abs(at.imag) < radius)]
        share = float((at.real - np.sqrt(radius**2 - at.imag**2)).min(initial=share).clip(0))
    return share


def plan(position: complex, course: Course, terrain: Terrain, usual: Array) -> Array | None:
    """Return a path from `position`; None if there is none. It prefers to be like the `usual` one.

    It ends on the course. If an obstacle lies along all of that, it ends beside its far end.
    Space that has not been seen counts as free.
    """
    grid = _Grid(position, course)
    costs = np.ones(grid.shape)
    costs.flat[grid.near(usual, 1.5 * grid.cell)[0]] = _USUAL
    clearances = terrain.clearance + _NARROWER * (costs.ravel() != _USUAL)
    cells, distances = grid.near(terrain.obstacles, terrain.clearance + _COMFORT)
    costs.flat[cells] *= _NARROW
    costs.flat[grid.near(terrain.standing, terrain.distance)[0]] *= _TAKEN
    costs.flat[grid.near(_lanes(position, course, terrain), terrain.distance)[0]] *= _SHARED
    costs.flat[cells[distances < clearances[cells]]] = math.inf
    costs.flat[grid.near(terrain.stopped, terrain.distance)[0]] = math.inf
    costs[terrain.is_outside(grid.points())] = math.inf
    # A robot that is too near already must be able to leave.
    around = grid.near(np.array([position]), 2.1 * grid.cell)[0]
    if not terrain.is_outside(np.array([position]))[0]:
        around = np.append(around[~terrain.is_outside(grid.points().flat[around])], grid.start)
    costs.flat[around] = np.minimum(costs.flat[around], _NARROW * _TAKEN * 2)
    costs[[0, -1]] = costs[:, [0, -1]] = math.inf
    found = _search(grid, costs.ravel().tolist(), course)
    return None if found is None else np.array([position, *map(grid.point, found[1:])])


def _lanes(position: complex, course: Course, terrain: Terrain) -> Array:
    """Return points on the courses of the robots that drive abreast of this one."""
    is_abreast = np.abs(((terrain.driving - position) / course.direction).real) < terrain.distance
    ahead = course.direction * np.arange(0, course.length, terrain.distance / 2 + 0.01)
    return (terrain.driving[is_abreast, None] + ahead).ravel()


class _Grid:
    """Rows lie across the course. Cells are numbered row by row, and the border is closed."""

    def __init__(self, position: complex, course: Course) -> None:
        self.cell = cell = max(_SMALLEST_CELL, course.width / _CELLS_ASIDE)
        # The cells stay on the same spots of the floor while the course's start moves on.
        self._step = course.direction * cell
        origin = course.start - self._step * math.remainder((course.start / self._step).real, 1)
        own = (position - origin) / self._step
        aside = max(round(course.width / cell), math.ceil(abs(own.imag))) + 1
        behind = math.ceil(max(-own.real, 0) + aside / 2)
        ahead = math.ceil(max(course.length / cell, own.real)) + 1
        self.shape = behind + ahead + 1, 2 * aside + 1
        self.origin = behind, aside  # the cell of the course's start
        self._corner = origin - complex(behind, aside) * self._step
        self.start = (round(own.real) + behind) * self.shape[1] + round(own.imag) + aside

    def point(self, number: int) -> complex:
        return self._corner + complex(*divmod(number, self.shape[1])) * self._step

    def points(self) -> Array:
        rows, columns = np.indices(self.shape)
        return self._corner + (rows + 1j * columns) * self._step

    def near(self, points: Array, radius: float) -> tuple[Array, Array]:
        """Return the cells within `radius` of each point, and their distances from it."""
        (rows, columns), reach = self.shape, math.ceil(radius / self.cell)
        at = (points - self._corner) / self._step
        is_near = (np.abs(at.real - rows / 2) < rows / 2 + reach) & (
            np.abs(at.imag - columns / 2) < columns / 2 + reach
        )
        at, steps = at[is_near, None], np.arange(-reach, reach + 1)
        cells = np.rint(at) + (steps[:, None] + 1j * steps).ravel()
        distances = np.abs(cells - at) * self.cell
        row, column = cells.real, cells.imag
        inside = (
            (distances < radius) & (row >= 0) & (row < rows) & (column >= 0) & (column < columns)
        )
        return (row[inside] * columns + column[inside]).astype(int), distances[inside]


def _search(grid: _Grid, costs: list[float], course: Course) -> list[int] | None:
    """Costs are in cells. What is left after a path's end is the heuristic itself."""
    (rows, columns), (first_row, middle) = grid.shape, grid.origin
    last_row, rejoin_row = rows - 2, first_row + round(course.rejoin / grid.cell)
    moves = [(r * columns + c, math.hypot(r, c)) for r in (-1, 0, 1) for c in (-1, 0, 1) if r or c]
    spent, before = {grid.start: 0.0}, {grid.start: -1}
    queue, done = [(0.0, False, grid.start)], set()
    while queue:
        _, is_end, cell = heapq.heappop(queue)
        row, column = divmod(cell, columns)
        if is_end or (column == middle and row >= rejoin_row and cell != grid.start):
            path = [cell]
            while (cell := before[cell]) >= 0:
                path.append(cell)
            return path[::-1]
        if cell in done:
            continue
        done.add(cell)
        if row == last_row and course.length > course.rejoin:
            heapq.heappush(queue, (spent[cell] + _OFF_COURSE * abs(column - middle), True, cell))
        for move, length in moves:
            total = spent[cell] + length * costs[other := cell + move]
            if total < spent.get(other, math.inf):
                spent[other], before[other] = total, cell
                left = _ON_COURSE * math.hypot(
                    last_row - other // columns, other % columns - middle
                )
                heapq.heappush(queue, (total + left, False, other))
    return None
