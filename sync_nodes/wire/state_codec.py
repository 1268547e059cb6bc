"""An `AgentState` as the named entries of a JointState message."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from itertools import chain
from operator import itemgetter

from sync_nodes.samples import DIVERGED
from sync_nodes.wire import state_entries as entries
from sync_nodes.wire.cdr import JointReader, JointWriter, MalformedError
from sync_nodes.wire.formats import (
    DOWN,
    DRIVING,
    EVENT,
    PAPERS_LAW,
    OutputFormat,
    OutputIndex,
    period_of,
)
from sync_nodes.wire.state import (
    AgentState,
    Footprint,
    LinkReport,
    Presence,
    RelayState,
    Request,
)

_LARGEST_COUNT = 2**53
_DETOUR = "detour"  # the last entry, and only while it holds

_Picker = Callable[[Sequence[float]], tuple[Sequence[float], ...]]


class RejectedError(ValueError):
    """A message that must not reach the law. `cause` is the name under which it is counted."""

    def __init__(self, cause: str, detail: str = "") -> None:
        super().__init__(detail)
        self.cause = cause


class StateWriter:
    """Serializes one agent's states. `telemetry` names further entries, which only analysis reads.

    A message has only the parts that its state has, so that the usual one fits in one packet.
    """

    def __init__(self, form: OutputFormat, telemetry: Sequence[str]) -> None:
        self._form, self._telemetry, self._period = form, telemetry, period_of(form.tuning[0])
        self._writers: dict[tuple[int, bool, bool], JointWriter] = {}
        self._no_relay = RelayState.blank(len(form.channels))
        self._no_footprint = Footprint.at(self._no_relay.worst_error, Presence.UNKNOWN)

    def write(self, state: AgentState, telemetry: Sequence[float]) -> bytes:
        """Return the serialized message."""
        values = [*state.output, *chain(*state.law_state), *state.offset, *self._form.tuning]
        values += state.step, state.driven, state.born, state.mode, *state.link, *telemetry
        relay, footprint = state.relay or self._no_relay, state.footprint or self._no_footprint
        if state.relay or state.footprint:
            values += (
                *entries.write_relay(relay),
                *entries.write_footprint(footprint),
                state.fault_step,
            )
        if relay.bounds:
            values += *relay.bounds.low, *relay.bounds.high
        values += relay.barred or ()
        values += entries.write_spine(relay.sample.spine) if relay.sample.spine else ()
        if contact := state.contact:
            values += entries.write_contact(contact, footprint.slack)
            values += entries.write_testimony(contact.testimony) if contact.testimony else ()
        values += (*state.request.lane, state.request.rank) if state.request else ()
        values += entries.write_assignment(state.assignment) if state.assignment else ()
        values += [1.0] * state.is_on_detour
        if (layout := (len(values), not relay.barred, not state.request)) not in self._writers:
            self._writers[layout] = JointWriter(self._names(state))
        return self._writers[layout].write(state.tick * self._period, values)

    def _names(self, state: AgentState) -> list[str]:
        names, channels = [*self._form.names, *self._telemetry], self._form.channels
        if state.relay or state.footprint:
            names += *entries.relay_names(channels), *entries.footprint_names(channels), "halt"
        if state.relay and state.relay.bounds:
            names += entries.room_names(channels)
        if state.relay and state.relay.barred:
            names += entries.barred_names(channels)
        if state.relay and state.relay.sample.spine:
            names += entries.spine_names()
        if contact := state.contact:
            names += entries.contact_names(len(contact.ages))
            names += entries.testimony_names(channels) if contact.testimony else ()
        names += entries.request_names(channels) if state.request else ()
        names += entries.assignment_names(len(state.assignment.roles)) if state.assignment else ()
        return names + [_DETOUR] * state.is_on_detour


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
        relay, room, barred, spine, body, contact, silent, request, assignment = self._parts(values)
        step, driven, born, mode, peer, lag, shift, growth = status
        if stamp % self._period or not (0 <= step < _LARGEST_COUNT and abs(shift) < _LARGEST_COUNT):
            raise RejectedError("malformed")
        # An agent that names no reason is down only because of an event.
        stop = EVENT * (mode == DOWN) if self._stop_at is None else values[self._stop_at]
        if relay and body:
            size, fault_step = len(output), int(body[-1])
            relayed = entries.read_relay(relay, room, barred, spine, size)
            footprint = entries.read_footprint(body[:-1], size, contact[0] if contact else 0.0)
            heard = entries.read_contact(contact, silent, size) if contact else None
        else:  # as from a robot of release 0.1.0
            presence = Presence.YIELDS if mode == DRIVING else Presence.STANDS
            relayed, footprint, fault_step, heard = None, Footprint.at(output, presence), 0, None
        return AgentState(
            stamp // self._period,
            int(step),
            int(driven),
            int(born),
            int(mode),
            int(stop),
            output,
            offset,
            law_state,
            LinkReport(peer, lag, shift, growth),
            relayed,
            footprint,
            fault_step,
            heard,
            self._reader.names[-1] == _DETOUR,
            Request(request[:-1], request[-1]) if request else None,
            entries.read_assignment(assignment) if assignment else None,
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
        self._parts = _parts_finder(names, index.at, self._form.channels)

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


def _parts_finder(names: Sequence[str], at: Mapping[str, int], channels: Sequence[str]) -> _Picker:
    """Return a function that picks a message's optional parts; one that it lacks is empty.

    They come in the order in which `StateReader.read` unpacks them.
    """

    def find(wanted: list[str]) -> slice:
        start = at.get(wanted[0], 0)
        place = slice(start, start + len(wanted))
        return place if list(names[place]) == wanted else slice(0)

    def packed(prefix: str) -> int:
        return entries.PACKED * sum(name.startswith(prefix) for name in names)

    return itemgetter(
        find(entries.relay_names(channels)),
        find(entries.room_names(channels)),
        find(entries.barred_names(channels)),
        find(entries.spine_names()),
        find([*entries.footprint_names(channels), "halt"]),
        find(entries.contact_names(packed("heard."))),
        find(entries.testimony_names(channels)),
        find(entries.request_names(channels)),
        find(entries.assignment_names(packed("roles."))),
    )


def _settings(index: OutputIndex, tuning: tuple[float, ...]) -> dict[str, object]:
    """Return the settings that a message reveals, and that neighbours must have in common."""
    common = {"controller.law": index.law, "rate": tuning[0], "output channels": index.channels}
    if index.law != PAPERS_LAW:
        return common
    return common | {
        "controller.reject.omega": list(tuning[1:]),
        "controller.reject.constant": f"eta.{index.channels[0]}.const" in index.at,
    }
