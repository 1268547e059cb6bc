"""An `AgentState` as the named entries of a JointState message."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from itertools import chain
from operator import itemgetter

from sync_nodes.control.vector import Vector
from sync_nodes.samples import DIVERGED
from sync_nodes.wire.cdr import JointReader, JointWriter, MalformedError
from sync_nodes.wire.formats import (
    DOWN,
    EVENT,
    PAPERS_LAW,
    OutputFormat,
    OutputIndex,
    period_of,
)
from sync_nodes.wire.state import (
    AgentState,
    LinkReport,
)
from sync_nodes.wire.state_parts import PARTS, read_parts

_LARGEST_COUNT = 2**53

_Picker = Callable[[Sequence[float]], tuple[Sequence[float], ...]]


class RejectedError(ValueError):
    """A message that must not reach the law. `cause` is the name under which it is counted."""

    def __init__(self, cause: str, detail: str = "") -> None:
        super().__init__(detail)
        self.cause = cause


class StateWriter:
    """Serializes one agent's states. Only analysis reads the entries of `telemetry` and `control`.

    A message has only the parts that its state has, so that the usual one fits in one packet.
    `control` comes just before the last part, so that released entries keep their places.
    """

    def __init__(
        self, form: OutputFormat, telemetry: Sequence[str], control: Sequence[str] = ()
    ) -> None:
        self._form, self._telemetry, self._period = form, telemetry, period_of(form.tuning[0])
        self._control = list(control)
        self._writers: dict[tuple[int, ...], JointWriter] = {}

    def write(
        self, state: AgentState, telemetry: Sequence[float], control: Sequence[float] = ()
    ) -> bytes:
        """Return the serialized message."""
        values = [*state.output, *chain(*state.law_state), *state.offset, *self._form.tuning]
        values += state.step, state.driven, state.born, state.mode, *state.link, *telemetry
        parts = [part.values(state) for part in PARTS]
        values += chain(*parts[:-1], control, parts[-1])
        if (sizes := tuple(map(len, parts))) not in self._writers:
            self._writers[sizes] = JointWriter(self._names(sizes))
        return self._writers[sizes].write(state.tick * self._period, values)

    def _names(self, sizes: Sequence[int]) -> list[str]:
        channels = self._form.channels
        parts = [
            part.names(channels, size - len(part.names(channels))) if size else []
            for part, size in zip(PARTS, sizes, strict=True)
        ]
        return [*self._form.names, *self._telemetry, *chain(*parts[:-1], self._control, parts[-1])]


class StateReader:
    """Reads one neighbour's messages, and rejects those that do not fit our own `form`."""

    def __init__(self, form: OutputFormat) -> None:
        self._form, self._period = form, period_of(form.tuning[0])
        self._reader = JointReader()
        self._core = itemgetter(slice(len(form.channels)), form.offsets, form.status, *form.states)
        self._names: tuple[str, ...] | None = None  # for which the next two hold
        self._stop_at: int | None = None
        self._parts: _Picker  # the first message sets it

    def read(self, raw: bytes) -> AgentState:
        """Return the message's contents, or raise `RejectedError`."""
        stamp, values = self._checked(raw)
        output, offset, status, *law_state = self._core(values)
        output = Vector(output)
        step, driven, born, mode, peer, lag, shift, growth = status
        if stamp % self._period or not (0 <= step < _LARGEST_COUNT and abs(shift) < _LARGEST_COUNT):
            raise RejectedError("malformed")
        # An agent that names no reason is down only because of an event.
        stop = EVENT * (mode == DOWN) if self._stop_at is None else values[self._stop_at]
        return AgentState(
            stamp // self._period,
            int(step),
            int(driven),
            int(born),
            int(mode),
            int(stop),
            output,
            Vector(offset),
            law_state,
            LinkReport(peer, lag, shift, growth),
            *read_parts(self._parts(values), output, int(mode)),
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
        self._names, self._stop_at = names, index.at.get("stop")
        self._parts = itemgetter(*(part.find(names, self._form.channels) for part in PARTS))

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
