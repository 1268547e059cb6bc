"""Nodes on a terminal, which may be paused, stalled or gone."""

import contextlib
import os
import pty
import select
import signal
import sys
import termios

import pytest
from geometry_msgs.msg import Twist, Vector3

from support.base import Base
from support.fleets import integrators, saved
from support.lab import wait_for, wait_for_more

FORWARD = Twist(linear=Vector3(x=0.1))


class Terminal:
    """A command that follows `prefix` has its standard error here."""

    def __init__(self):
        self._screen, self._line = pty.openpty()
        self._open, self._shown = [self._screen, self._line], b""
        self.prefix = "sh", "-c", f'exec "$@" 2>{os.ttyname(self._line)}', "sh"

    def shows(self, text):
        if select.select([self._screen], [], [], 0)[0]:
            self._shown += os.read(self._screen, 4096)
        return text in self._shown

    def pause(self):
        """As by Ctrl-S."""
        termios.tcflow(self._line, termios.TCOOFF)

    def stall(self):
        """As an SSH session that has taken all that it can."""
        os.set_blocking(self._line, False)
        while select.select([], [self._line], [], 0.2)[1]:
            with contextlib.suppress(BlockingIOError):
                os.write(self._line, b"." * 80)

    def hang_up(self):
        while self._open:
            os.close(self._open.pop())


TROUBLES = [Terminal.pause, Terminal.stall, Terminal.hang_up]


@pytest.fixture
def terminal():
    yield (terminal := Terminal())
    terminal.hang_up()


def test_a_warning_first_wipes_the_progress_line_but_only_on_a_terminal(lab, terminal):
    lab.write_params(integrators(agents=2))
    lab.agent("r1", "colour:=red", prefix=terminal.prefix)
    to_a_file = lab.agent("r2", "colour:=red")
    wait_for(lambda: terminal.shows(b"colour") and "colour" in to_a_file.log)
    assert terminal.shows(b"\r\x1b[K") and "\x1b[K" not in to_a_file.log


@pytest.mark.parametrize("trouble", TROUBLES)
def test_a_watchdog_stops_its_base_logs_that_and_ends_whatever_its_terminal_does(
    lab, terminal, trouble
):
    robot, agent = Base(lab, "r1", [0, 0, 0]), lab.node.create_publisher(Twist, "/r1/cmd_vel", 1)
    words = "-r", "__ns:=/r1", "-p", "enable_stamped_cmd_vel:=false"
    watchdog = lab.node_process("watchdog", *words, prefix=terminal.prefix)
    wait_for(
        lambda: agent.get_subscription_count() == lab.node.count_publishers("/r1/cmd_vel") == 2
    )
    trouble(terminal)
    for _ in range(2):
        wait_for(lambda: agent.publish(FORWARD) or robot.commands[-5:] == [(0.1, 0)] * 5)
        robot.wait_until_stopped(3)
    watchdog.terminate()
    assert watchdog.end() == 0
    assert any("sending zero" in log.read_text() for log in lab.folder.glob("log/*.log"))


@pytest.mark.parametrize("trouble", TROUBLES)
def test_a_run_goes_on_and_saves_its_results_whatever_its_terminal_does(lab, terminal, trouble):
    outputs, scenario = lab.listen("/r1/output"), saved(lab.folder, integrators(duration=600))
    command = sys.executable, "-m", "sync_nodes", "run", scenario, "--out", "out"
    run = lab.start(*terminal.prefix, *command)
    wait_for(lambda: terminal.shows(b"sync error"))
    trouble(terminal)
    wait_for_more(outputs, 100)
    run.send_signal(signal.SIGTERM)
    wait_for((lab.folder / "out" / "summary.json").exists)
