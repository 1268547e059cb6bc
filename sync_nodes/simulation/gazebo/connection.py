"""Finding a Python that has Gazebo's bindings, and talking to `server` in it."""

from __future__ import annotations

import contextlib
import functools
import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import uuid
from pathlib import Path
from typing import Any

from sync_nodes.errors import SettingsError, SyncNodesError

VARIABLE = "SYNC_NODES_GAZEBO_PYTHON"
_SERVER = ("-I", str(Path(__file__).with_name("server.py")))  # -I: no other Python's packages
_ADVICE = f"""world.simulator: gazebo needs the Python bindings of Gazebo Harmonic or later.
With Gazebo's apt repository (packages.osrfoundation.org):
  sudo apt install gz-harmonic python3-gz-sim8 python3-gz-transport13 python3-gz-msgs10
Or from conda-forge:
  micromamba create -p ~/gazebo -c conda-forge gz-sim=9 gz-transport14-python gz-msgs11-python \\
      gz-math8-python
  export {VARIABLE}=~/gazebo/bin/python"""


def require_gazebo() -> Path:
    """Return a Python that has the bindings, or say how to install them."""
    if given := os.environ.get(VARIABLE):
        if not (found := shutil.which(Path(given).expanduser())):
            raise SettingsError(f"{VARIABLE} must name a Python, but {given} is no program")
        candidates = [Path(found).absolute()]
    else:
        beside = Path(shutil.which("gz") or "/usr/bin/gz").with_name("python3")
        candidates = [Path(sys.executable), beside, Path("/usr/bin/python3")]
    if python := next(filter(_has_bindings, candidates), None):
        return python
    raise SettingsError(_ADVICE + f"\n{VARIABLE} is now {given}, which lacks them." * bool(given))


@functools.cache
def _has_bindings(python: Path) -> bool:
    with contextlib.suppress(OSError):
        return not subprocess.run([python, *_SERVER], input=b"", capture_output=True).returncode
    return False


class Connection:
    """One world, in a partition of its own on this computer, so that it meets no other Gazebo.

    Its process, and any window, end with ours.
    """

    def __init__(self) -> None:
        python = require_gazebo()
        self._log = tempfile.TemporaryFile("w+", errors="replace")  # noqa: SIM115
        environment = _activated(python.parent.parent) | dict(os.environ)
        environment |= {"GZ_IP": "127.0.0.1", "GZ_PARTITION": uuid.uuid4().hex}
        environment["PATH"] = f"{python.parent}{os.pathsep}{os.environ.get('PATH', '')}"
        self._server = subprocess.Popen(
            [python, *_SERVER],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            text=True,
            env=environment,
            start_new_session=True,
        )

    def ask(self, request: dict[str, Any]) -> Any:
        server = self._server
        assert server.stdin and server.stdout
        with contextlib.suppress(BrokenPipeError):
            print(json.dumps(request), file=server.stdin, flush=True)
        if not (line := server.stdout.readline()):
            self._log.seek(0)
            last = self._log.read().splitlines()[-5:]
            raise SyncNodesError("\n".join(["Gazebo has ended", *last]))
        return json.loads(line)

    def close(self) -> None:
        if self._server.returncode is None:
            with self._log, contextlib.suppress(BrokenPipeError), self._server:
                os.killpg(self._server.pid, signal.SIGKILL)


def _activated(prefix: Path) -> dict[str, str]:
    """Return what activating a conda environment would set for Gazebo's renderer."""
    folders = {"OGRE_RESOURCE_PATH": "lib/OGRE", "OGRE2_RESOURCE_PATH": "lib/OGRE-Next"}
    return {key: str(prefix / name) for key, name in folders.items() if (prefix / name).is_dir()}
