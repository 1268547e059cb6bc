"""`sync-nodes console`: the fleet's status, live, with the heartbeat and the operator's keys."""

from __future__ import annotations

import contextlib
import math
import sys
import termios
import time
from contextlib import closing
from typing import Any

import urwid

from sync_nodes.analysis.status import as_table
from sync_nodes.commanding import motions, requests
from sync_nodes.commanding.outcome import Steps
from sync_nodes.errors import SettingsError
from sync_nodes.process import StopRequest
from sync_nodes.ros.console_node import ConsoleNode
from sync_nodes.scenario.formations import SHAPES
from sync_nodes.wire.formats import KILL

_BEAT = 0.05  # seconds
_HELD = 0.6  # a terminal reports no release, and repeats a held key only after about this long
_KILLS = 4  # beats for which a kill is sent
_CONFIRMATION = 2.0  # s in which a kill must be confirmed, by the very next key
_SPACING_STEP = 0.1
_DRIVES = {  # forward, left, turn
    **dict.fromkeys(("up", "w"), (1, 0, 0)),
    **dict.fromkeys(("down", "s"), (-1, 0, 0)),
    **dict.fromkeys(("left", "a"), (0, 1, 0)),
    **dict.fromkeys(("right", "d"), (0, -1, 0)),
    "z": (0, 0, 1),
    "x": (0, 0, -1),
}
_HELP = (
    "SPACE stop   e enable   arrows or wasd drive   z x turn left/right   c clear faulty   q quit\n"
    + "   ".join(f"{k + 1} {shape}" for k, shape in enumerate(SHAPES))
    + "   + - spacing of the next shape\n"
    "joints:   left right choose one   up down jog it\n"
    "drones:   t take off   l land   k then y: kill the motors, so that they FALL"
)
_PALETTE = [("warn", "yellow", ""), ("error", "light red", ""), ("bar", "standout", "")]


def run_console(namespace: str, speed: float) -> int:
    """Run until the user leaves. However that happens, a fleet that it has started is stopped."""
    if not (sys.stdin.isatty() and sys.stdout.isatty()):
        raise SettingsError("the console needs a terminal; `sync-nodes status` does not")
    leaving = StopRequest()
    with closing(ConsoleNode(namespace, commands=True)) as node:
        console = Console(node, speed, leaving)
        try:
            console.run()
        finally:
            if console.has_enabled:
                node.stop_for_good()
            if console.has_enabled or console.has_launched:
                node.land_for_good()
    return 0


class Console:
    """All is sent from the loop that reads the keys, so a console that hangs falls silent."""

    def __init__(self, node: ConsoleNode, speed: float, leaving: StopRequest) -> None:
        self.has_enabled = self.has_launched = False
        self._kills, self._kill_until = 0, -math.inf
        self._commands: dict[str, Steps] = {}  # those under way, by what they are about
        self._node, self._speed, self._leaving = node, speed, leaving
        self._holds, self._joint = False, 0
        self._twist, self._pressed_at = [0.0] * 4, -math.inf
        self._spacing, self._note = 1.0, "watching"
        self._bar = urwid.Text("", wrap="ellipsis")
        self._rows = urwid.Text("", wrap="ellipsis")
        self._trouble = urwid.Text("")
        body = urwid.Filler(urwid.Pile([self._rows, urwid.Divider(), self._trouble]), "top")
        frame = urwid.Frame(body, urwid.AttrMap(self._bar, "bar"), urwid.Text(_HELP))
        self._loop = urwid.MainLoop(frame, _PALETTE, input_filter=self._filter, handle_mouse=False)

    def run(self) -> None:
        screen = self._loop.screen
        # Ctrl-Z or Ctrl-S would leave the fleet driving with no one at the keys.
        keys = screen.tty_signal_keys(
            **dict.fromkeys(("quit", "start", "stop", "susp"), "undefined")
        )
        self._loop.set_alarm_in(0, self._beat)
        try:
            self._loop.run()
        finally:
            with contextlib.suppress(OSError, termios.error):  # the terminal may have gone
                screen.tty_signal_keys(*keys)

    def _filter(self, keys: list[Any], _: Any) -> list[Any]:
        for key in keys:
            self._on_key(str(key).lower())
        return [key for key in keys if key == "window resize"]

    def _on_key(self, key: str) -> None:
        may_kill, self._kill_until = time.monotonic() < self._kill_until, -math.inf
        if key in (" ", "esc") or key.startswith("meta "):  # Esc, with a key close behind it
            self._node.enable(False)
            self._holds, self._pressed_at, self._note = True, -math.inf, "STOPPED"
            self._commands.pop("enable", None)
        elif key in ("e", "t") and not self._node.reaches_all():
            self._note = "not sent: the agents are still being found; try again"
        elif key == "e":
            self.has_enabled, self._holds = True, False
            self._begin("enable", requests.enable(self._node))
        elif key == "t":
            self.has_launched = True
            self._begin("flight", requests.take_off(self._node))
        elif key == "l":
            self._begin("flight", requests.land(self._node))
        elif key == "k":
            self._kill_until = time.monotonic() + _CONFIRMATION
            self._note = "press y now to KILL the motors; the drones will fall"
        elif key == "y":
            if may_kill:
                self._node.request(KILL)
                self._kills, self._note = _KILLS, "KILLED"
                self._commands.pop("flight", None)
        elif key == "q":
            raise urwid.ExitMainLoop
        elif key in _DRIVES:
            self._drive(*_DRIVES[key])
        elif key == "c":
            self._clear()
        elif key in ("+", "=", "-"):
            self._spacing = max(
                self._spacing + _SPACING_STEP * (-1 if key == "-" else 1), _SPACING_STEP
            )
        elif key in [str(k + 1) for k in range(len(SHAPES))]:
            self._begin("shape", motions.reshape(self._node, SHAPES[int(key) - 1], self._spacing))

    def _begin(self, about: str, steps: Steps) -> None:
        self._commands[about], self._note = steps, f"{about}: sent"
        self._advance(about)

    def _advance(self, about: str) -> None:
        try:
            next(self._commands[about])
        except StopIteration as end:
            del self._commands[about]
            self._note = "; ".join(str(end.value).splitlines())

    def _clear(self) -> None:
        self._node.clear("")
        status, now = self._node.status, time.monotonic()
        if all(line.state == "silent" for line in status.lines(now)):
            self._note = "asked to clear, but no agent is heard"
        elif status.clears_only_by_name(now):
            self._note = "no robot hears a majority: clear by name"
        else:
            self._note = "asked to clear silent and faulty robots"

    def _drive(self, forward: int, left: int, turn: int) -> None:
        if not self._node.status.can_be_driven:
            self._note = "cannot drive: no agent is pinned to a shared reference"
            return
        self._twist = [forward * self._speed, left * self._speed, 0.0, turn * self._speed]
        if joints := self._node.status.joints:
            self._joint = (self._joint - left) % len(joints)
            self._twist = [self._twist[0] * (k == self._joint) for k in range(len(joints))]
            self._note = f"up and down jog {joints[self._joint]}"
        self._pressed_at = time.monotonic()

    def _beat(self, *_: Any) -> None:
        if self._leaving.made:
            raise urwid.ExitMainLoop
        node, now = self._node, time.monotonic()
        node.heartbeat()
        if self._holds:
            node.enable(False)
        if self._kills:
            node.request(KILL)
            self._kills -= 1
        for about in list(self._commands):
            self._advance(about)
        if -math.inf < self._kill_until < now:
            self._kill_until, self._note = -math.inf, "no kill: it was not confirmed"
        if now < self._pressed_at + _HELD + 3 * _BEAT:
            node.drive(self._twist if now < self._pressed_at + _HELD else [0.0] * len(self._twist))
        node.listen()
        self._draw(now)
        self._loop.set_alarm_in(_BEAT, self._beat)

    def _draw(self, now: float) -> None:
        lines = self._node.status.lines(now)
        heading, *rows = as_table(lines)
        marked = [(line.level, f"\n{row}") for line, row in zip(lines, rows, strict=True)]
        self._rows.set_text([heading, *marked] if lines else "no agent is heard yet")
        # A row is cut at the window's edge, so one message is also given whole; a fault first.
        by_urgency = sorted(lines, key=lambda line: line.level == "ok")
        messages = (f"{line.name}: {text}" for line in by_urgency if (text := line.cells()[-1]))
        self._trouble.set_text(next(messages, ""))
        self._bar.set_text(
            f"{len(lines)} agents   next spacing {self._spacing:.1f} m   {self._note}"
        )
