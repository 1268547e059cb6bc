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
    given, command = os.environ.get(VARIABLE), shutil.which("gz")
    usual = Path(sys.executable), Path(command or "/usr/bin/gz").with_name("python3")
    for python in [Path(given).expanduser()] if given else (*usual, Path("/usr/bin/python3")):
        if _has_bindings(python):
            return python
    raise SettingsError(f"{VARIABLE} is {given}, which lacks them. " * bool(given) + _ADVICE)


@functools.cache
def _has_bindings(python: Path) -> bool:
    with contextlib.suppress(OSError):
        return not subprocess.run([python, *_SERVER], input=b"", capture_output=True).returncode
    return False


class Connection:
    """One world, in a partition of its own on this computer, so that it meets no other Gazebo."""

    def __init__(self, description: str) -> None:
        python, self._folder = require_gazebo(), tempfile.TemporaryDirectory()
        self.file, self._log = (Path(self._folder.name, name) for name in ("world.sdf", "log"))
        self.file.write_text(description, encoding="utf-8")
        self._environment = _activated(python.parents[1]) | dict(os.environ)
        self._environment |= {"GZ_IP": "127.0.0.1", "GZ_PARTITION": uuid.uuid4().hex}
        self._environment["PATH"] = f"{python.parent}{os.pathsep}{os.environ.get('PATH', '')}"
        self._processes: list[subprocess.Popen[str]] = []
        self._server = self._start(str(python), *_SERVER)

    def show_window(self) -> None:
        if command := shutil.which("gz", path=self._environment["PATH"]):
            self._start(command, "sim", "-g")

    def ask(self, request: dict[str, Any]) -> Any:
        server = self._server
        assert server.stdin and server.stdout
        with contextlib.suppress(BrokenPipeError):
            print(json.dumps(request), file=server.stdin, flush=True)
        if not (line := server.stdout.readline()):
            last = self._log.read_text(encoding="utf-8", errors="replace").splitlines()[-5:]
            raise SyncNodesError("\n".join([f"Gazebo has ended with code {server.wait()}", *last]))
        return json.loads(line)

    def close(self) -> None:
        while self._processes:
            process = self._processes.pop()
            with contextlib.suppress(ProcessLookupError, BrokenPipeError), process:
                os.killpg(process.pid, signal.SIGKILL)
        self._folder.cleanup()

    def _start(self, *command: str) -> subprocess.Popen[str]:
        with self._log.open("a") as log:
            process = subprocess.Popen(
                command,
                stdin=subprocess.PIPE,
                stdout=log if self._processes else subprocess.PIPE,
                stderr=log,
                text=True,
                env=self._environment,
                start_new_session=True,
            )
        self._processes.append(process)
        return process


def _activated(prefix: Path) -> dict[str, str]:
    """Return what activating a conda environment would set for Gazebo's renderer."""
    folders = {"OGRE_RESOURCE_PATH": "lib/OGRE", "OGRE2_RESOURCE_PATH": "lib/OGRE-Next"}
    return {key: str(prefix / name) for key, name in folders.items() if (prefix / name).is_dir()}
