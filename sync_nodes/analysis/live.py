"""The monitor's view of the fleet: who is there, and each step's outputs side by side."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from sync_nodes.analysis.metrics import distances
from sync_nodes.analysis.robots import closest_pairs, speed_and_turn
from sync_nodes.wire.cdr import JointReader, MalformedError
from sync_nodes.wire.formats import AIRBORNE, DOWN, PRESENCE, ROBOT_NAMES, STOPS, OutputIndex
from sync_nodes.wire.state import Presence


class Output(NamedTuple):
    """One agent's message."""

    stamp: int
    step: int
    is_up: bool
    values: tuple[float, ...]
    index: OutputIndex  # type: ignore[assignment]

    def entries(self, prefix: str = "output.") -> list[float]:
        """Return the values `prefix` + channel, if the message has them."""
        return [self.values[k] for k in self.index.columns(prefix)]

    @property
    def is_placed(self) -> bool:
        """Whether a robot has ever known where it is."""
        return PRESENCE in self.index.at and self.values[self.index.at[PRESENCE]] >= Presence.STANDS

    @property
    def stop(self) -> str | None:
        """What a robot is doing, as one of `STOPS`; None for any other agent."""
        code = self.values[self.index.at["stop"]] if "stop" in self.index.at else -1
        return STOPS[int(code)] if 0 <= code < len(STOPS) else None


class Row(NamedTuple):
    """One step of the whole fleet."""

    stamp: int
    step: int
    error: float  # of those present
    missing: int


class OutputTable:
    """Gathers outputs by step. A row closes when it is full, or `window` steps old."""

    def __init__(self, agents: int, window: int, clock: Callable[[], float]) -> None:
        self._clock = clock
        self.latest: list[Output | None] = [None] * agents
        self.last_heard = self.latest.copy()  # also of robots that say that they have no pose
        self._awake_at = math.inf
        self._any_at = [-np.inf] * agents
        self.heard_at = [-np.inf] * agents
        self.closed = -1  # the last step whose row has closed
        self._window = window
        self._readers = [JointReader() for _ in range(agents)]
        self._layouts: list[tuple[OutputIndex, list[int]] | None] = [None] * agents
        self._open: dict[int, dict[int, tuple[int, list[float] | None]]] = {}
        self._channels: list[str] | None = None

    def read(self, agent: int, raw: bytes) -> Output | None:
        """Take in a message; None if it is not an output of this fleet."""
        reader, layout = self._readers[agent], self._layouts[agent]
        try:
            stamp, values = reader.read(raw)
        except MalformedError:
            return None
        if layout is None or layout[0].names is not reader.names:
            index = OutputIndex(reader.names)
            self._channels = self._channels or (index.channels if index.is_ours else None)
            if not index.is_ours or index.channels != self._channels:
                return None
            layout = self._layouts[agent] = index, index.columns() + index.columns("offset.")
        index, columns = layout
        if len(values) != len(index.names) or not 0 <= (step := values[index.at["step"]]) < 2**53:
            return None
        output = Output(stamp, int(step), values[index.at["state"]] != DOWN, values, index)
        self.last_heard[agent], self._any_at[agent] = output, self._clock()
        if output.is_up:
            self.latest[agent], self.heard_at[agent] = output, self._clock()
        if step > self.closed:
            entry = [values[k] for k in columns] if output.is_up else None
            self._open.setdefault(output.step, {})[agent] = stamp, entry
        return output

    def rows(self, step: int) -> Iterator[Row]:
        """Close the rows that the arrival of `step` has finished, oldest first."""
        full = len(self._open.get(step, ())) == len(self.latest)
        through = step if full else step - self._window
        if through <= self.closed:
            return
        for old in sorted(each for each in self._open if each <= through):
            self.closed = old
            stamps, entries = zip(*self._open.pop(old).values(), strict=True)
            present = [entry for entry in entries if entry is not None]
            error = np.nan
            if len(present) >= min(len(self.latest), 2):
                outputs, offsets = np.hsplit(np.array(present), 2)
                error = float(distances((outputs - offsets)[None]).max())
            yield Row(sorted(stamps)[len(stamps) // 2], old, error, len(self.latest) - len(present))

    def excuse_if_frozen(self, now: float, seconds: float) -> None:
        """Call this often. After a gap, the silence meanwhile was ours and not the agents'."""
        if (gap := now - self._awake_at) > seconds:
            self.heard_at = [min(heard + gap, now) for heard in self.heard_at]
        self._awake_at = now

    def explains_itself(self, agent: int, seconds: float) -> bool:
        """Say whether a robot without an output is still heard, and so reports its own fault."""
        last = self.last_heard[agent]
        return bool(last and last.stop) and self._clock() < self._any_at[agent] + seconds

    def has_a_drone_in_flight(self, seconds: float) -> bool:
        """Say whether a drone that has been heard in the last seconds is off the ground."""
        since = self._clock() - seconds
        heard = (out for out, at in zip(self.last_heard, self._any_at, strict=True) if at > since)
        return any(
            out and AIRBORNE in out.index.at and out.values[out.index.at[AIRBORNE]] for out in heard
        )

    def silent(self, seconds: float) -> list[int]:
        """List the agents that have not been heard for some time."""
        since = self._clock() - seconds
        return [agent for agent, heard in enumerate(self.heard_at) if heard < since]


class RobotLine:
    """Puts robots' latest messages into one line. Call it a few times a second."""

    def __init__(self, agents: Sequence[str]) -> None:
        self._agents = agents
        self._headings: deque[list[float]] = deque(maxlen=12)

    def __call__(self, outputs: Sequence[Output | None]) -> str | None:
        robots = {
            name: out for name, out in zip(self._agents, outputs, strict=True) if out and out.stop
        }
        robots = {name: out for name, out in robots.items() if out.is_placed}
        if not any(out.is_up for out in robots.values()):
            return None
        centres = np.array([out.entries("centre.") for out in robots.values()])
        aligned = centres - [out.entries("offset.") for out in robots.values()]
        error = distances(aligned[None, [out.is_up for out in robots.values()]]).max()
        told = np.array(
            [[out.values[out.index.at[n]] for n in ROBOT_NAMES] for out in robots.values()]
        )
        if self._headings and len(self._headings[0]) != len(robots):
            self._headings.clear()
        self._headings.append(told[:, 0].tolist())
        swing = np.ptp(np.unwrap(self._headings, axis=0), axis=0).max()
        speed, turn = np.abs(speed_and_turn(told[:, 1:5])).max(axis=0)
        is_alone = sum(out.is_up for out in robots.values()) < min(len(self._agents), 2)
        parts = ["only one robot has a pose" if is_alone else f"centres {error:.3f} m off"]
        if len(robots) > 1:
            parts.append(f"closest {closest_pairs(centres[None])[0][0]:.2f} m")
        parts += [f"swing {math.degrees(swing):.0f}°", f"{speed:.2f} m/s", f"{turn:.2f} rad/s"]
        states = {name: out.stop for name, out in robots.items() if out.stop != "driving"}
        if len(states) == len(robots) and len(set(states.values())) == 1:
            return ", ".join([*parts, f"all {states.popitem()[1]}"])
        return ", ".join(
            parts + [f"{name} {state}" for name, state in states.items() if state != "parked"][:3]
        )
