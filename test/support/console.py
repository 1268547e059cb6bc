"""`sync-nodes console` in tmux."""

import contextlib
import shlex
import shutil
import subprocess

import pytest

from support.lab import wait_for

needs_tmux = pytest.mark.skipif(not shutil.which("tmux"), reason="needs tmux")


@contextlib.contextmanager
def console(lab, agents):
    """Give `tmux(*words)`, and `press(key, state)`, which repeats until all agents show that."""

    def tmux(*arguments):
        command = ["tmux", "-f", "/dev/null", "-S", "tmux", *arguments]
        return subprocess.run(command, cwd=lab.folder, capture_output=True, text=True).stdout

    def press(key, state):
        wait_for(
            lambda: (
                tmux("send-keys", key) or tmux("capture-pane", "-p").count(f"  {state}  ") >= agents
            )
        )

    try:
        command = f"ROS_DOMAIN_ID={lab.domain} {shlex.join(lab.CLI)} console"
        tmux("new-session", "-d", "-x", "120", "-y", "20", command)
        yield tmux, press
    finally:
        tmux("kill-server")
