"""An `AgentState` as the named entries of a JointState message."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import accumulate, chain, pairwise

from sync_nodes.samples import DIVERGED
from sync_nodes.wire.cdr import JointReader, JointWriter, MalformedError
from sync_nodes.wire.formats import (
    DOWN,
    DRIVING,
    EVENT,
    PAPERS_LAW,
    PRESENCE,
    OutputFormat,
    OutputIndex,
    period_of,
)
from sync_nodes.wire.state import (
    AgentState,
    Footprint,
    Limits,
    LinkReport,
    Presence,
    ReferenceSample,
    RelayState,
)

_TERM = 2**32  # `relay.term` is the term times this, plus the leader
_LARGEST_COUNT = 2**53


class RejectedError(ValueError):
    """A message that must not reach the law. `cause` is the name under which it is counted."""

    def __init__(self, cause: str, detail: str = "") -> None:
        super().__init__(detail)
        self.cause = cause


def _extension(channels: Sequence[str]) -> list[list[str]]:
    """Name the entries, in groups, that robots and a shared reference add to a message."""

    def vector(prefix: str, *more: str) -> list[str]:
        return [f"{prefix}.{part}" for part in (*channels, *more)]

    return [
        [f"relay.{name}" for name in ("term", "step", "passed", "hops")],
        [f"relay.{name}" for name in ("speed", "accel", "quick", "gentle", "reach")],
        vector("relay.at", "angle"),
        vector("relay.vel", "angle"),
        vector("relay.behind"),
        vector("body.at"),
        vector("body.reach"),
        vector("body.vel"),
        [PRESENCE, "halt"],
    ]


class StateWriter:
    """Serializes one agent's states.

    Args:
        telemetry: names of further entries, which only analysis reads.
        is_extended: whether messages carry the relay's state and a footprint.
    """

    def __init__(self, form: OutputFormat, telemetry: Sequence[str], is_extended: bool) -> None:
        extension = chain(*_extension(form.channels)) if is_extended else ()
        self._writer = JointWriter([*form.names, *telemetry, *extension])
        self._tuning, self._is_extended = form.tuning, is_extended
        self._period = period_of(form.tuning[0])
        self._no_relay = RelayState.blank(len(form.channels))
        self._no_footprint = Footprint.at(self._no_relay.worst_error, Presence.UNKNOWN)

    def write(self, state: AgentState, telemetry: Sequence[float]) -> bytes:
        """Return the serialized message."""
        values = [*state.output, *chain(*state.law_state), *state.offset, *self._tuning]
        values += state.step, state.driven, state.born, state.mode, *state.link, *telemetry
        if self._is_extended:
            sample, hops, limits, worst_error = state.relay or self._no_relay
            position, stopping, velocity, presence = state.footprint or self._no_footprint
            values += sample.term * _TERM + sample.leader, sample.step, sample.passed, hops
            values += *limits[:-1], -limits.radius, *sample.position, *sample.velocity, *worst_error
            values += *position, *stopping, *velocity, presence, state.fault_step
        return self._writer.write(state.tick * self._period, values)


class StateReader:
    """Reads one neighbour's messages, and rejects those that do not fit our own `form`."""

    def __init__(self, form: OutputFormat) -> None:
        self._form, self._period = form, period_of(form.tuning[0])
        self._reader = JointReader()
        self._names: tuple[str, ...] | None = None  # for which the next two hold
        self._stop_at: int | None = None
        self._groups: list[slice] = []  # of the extension; none if the sender has no such entries

    def read(self, raw: bytes) -> AgentState:
        """Return the message's contents, or raise `RejectedError`."""
        form = self._form
        stamp, values = self._checked(raw)
        step, driven, born, mode, *link = values[form.status]
        report = LinkReport(*link)
        if stamp % self._period or not (
            0 <= step < _LARGEST_COUNT and abs(report.shift) < _LARGEST_COUNT
        ):
            raise RejectedError("malformed")
        # An agent that names no reason is down only because of an event.
        stop = EVENT * (mode == DOWN) if self._stop_at is None else values[self._stop_at]
        output = values[: len(form.channels)]
        return AgentState(
            stamp // self._period,
            int(step),
            int(driven),
            int(born),
            int(mode),
            int(stop),
            output,
            values[form.offsets],
            [values[part] for part in form.states],
            report,
            *(self._extension(values) if self._groups else self._no_extension(output, mode)),
        )

    def _extension(self, values: tuple[float, ...]) -> tuple[RelayState, Footprint, int]:
        counts, limits, at, rate, worst_error, position, stopping, velocity, last = (
            values[group] for group in self._groups
        )
        (term, step, passed, hops), (presence, fault_step) = counts, last
        sample = ReferenceSample(*divmod(int(term), _TERM), int(step), int(passed), at, rate)
        return (
            RelayState(sample, hops, Limits._make((*limits[:-1], -limits[-1])), worst_error),
            Footprint(position, stopping, velocity, int(presence)),
            int(fault_step),
        )

    @staticmethod
    def _no_extension(output: Sequence[float], mode: float) -> tuple[None, Footprint, int]:
        """Of a robot of release 0.1.0, only the output is known."""
        return (
            None,
            Footprint.at(output, Presence.YIELDS if mode == DRIVING else Presence.STANDS),
            0,
        )

    def _checked(self, raw: bytes) -> tuple[int, tuple[float, ...]]:
        try:
            stamp, values = self._reader.read(raw)
        except MalformedError as error:
            raise RejectedError("malformed") from error
        form, names = self._form, self._reader.names
        if len(values) != len(names):
            raise RejectedError("wrong_size")
        if names is not self._names:
            self._learn_layout(names, values)
        if not (math.isfinite(sum(values)) and math.hypot(*values[: form.offsets.stop]) < DIVERGED):
            raise RejectedError("non_finite")
        if values[form.tuning_at] != form.tuning:
            raise self._refusal(values)
        return stamp, values

    def _learn_layout(self, names: tuple[str, ...], values: tuple[float, ...]) -> None:
        index = OutputIndex(names)
        if names[: len(self._form.names)] != self._form.names:
            raise self._refusal(values) if index.is_ours else RejectedError("wrong_size")
        self._names, self._stop_at, self._groups = names, index.at.get("stop"), []
        groups = _extension(self._form.channels)
        start, wanted = index.at.get(groups[0][0], 0), tuple(chain(*groups))
        if names[start : start + len(wanted)] == wanted:
            ends = accumulate(map(len, groups), initial=start)
            self._groups = [slice(*pair) for pair in pairwise(ends)]

    def _refusal(self, values: tuple[float, ...]) -> RejectedError:
        """Name the settings in which the sender differs from us."""
        index = OutputIndex(self._reader.names)
        theirs = _settings(index, tuple(values[k] for k in (index.at["rate"], *index.omega)))
        ours = _settings(OutputIndex(self._form.names), self._form.tuning)
        differences = [
            f"{key} {theirs[key]} there, {ours[key]} here"
            for key in ours
            if theirs.get(key, ours[key]) != ours[key]
        ]
        return RejectedError("refused", "; ".join(differences) or "its message has another layout")


def _settings(index: OutputIndex, tuning: tuple[float, ...]) -> dict[str, object]:
    """Return the settings that a message reveals, and that neighbours must have in common."""
    common = {"controller.law": index.law, "rate": tuning[0], "output channels": index.channels}
    if index.law != PAPERS_LAW:
        return common
    return common | {
        "controller.reject.omega": list(tuning[1:]),
        "controller.reject.constant": f"eta.{index.channels[0]}.const" in index.at,
    }
