"""The entry points of the nodes: `ros2 run sync_nodes agent`, and so on."""

from __future__ import annotations

import contextlib
import importlib
import os
import sys
from collections.abc import Callable

from sync_nodes.errors import SettingsError, SyncNodesError
from sync_nodes.process import FAILED, NO_ROS, REFUSED, StopRequest, speak_plainly, unforeseen

# Seconds by which a node outlives its launch: a watchdog may still have to discover its base.
_GRACE = {"watchdog": 3.0}


def _entry_point(name: str) -> Callable[[], int]:
    def main() -> int:
        # First, so that Ctrl-C during the imports leaves no traceback.
        stop = StopRequest(grace := _GRACE.get(name, 0.0))
        if grace and stop.parent:
            # Whatever freezes or kills the fleet's process group must leave it to stop the bases.
            with contextlib.suppress(PermissionError):
                os.setsid()
        speak_plainly()
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # idle threads would spin
        try:
            if name == "fleet_server":  # it waits in threads, so it cannot share our host
                from sync_nodes.ros.server import serve

                return serve(sys.argv[1:], stop)
            from sync_nodes.ros.runtime.host import host

            return host(
                importlib.import_module(f"sync_nodes.ros.nodes.{name}").NODE, sys.argv[1:], stop
            )
        except ModuleNotFoundError as error:
            advice = (
                NO_ROS if error.name == "rclpy" else f"the module {error.name} is not installed"
            )
            print(f"{name}: {advice}", file=sys.stderr)
            return REFUSED
        except (SyncNodesError, OSError) as error:
            print(f"{name}: {error}", file=sys.stderr)
            return REFUSED if isinstance(error, SettingsError) else FAILED
        except Exception as error:
            print(f"{name}: {unforeseen(error)}", file=sys.stderr)
            return FAILED
        finally:
            stop.close()

    return main


agent = _entry_point("agent")
injector = _entry_point("injector")
monitor = _entry_point("monitor")
watchdog = _entry_point("watchdog")
fleet_server = _entry_point("fleet_server")
mujoco_robots = _entry_point("mujoco_robots")
irsim_robots = _entry_point("irsim_robots")
gazebo_robots = _entry_point("gazebo_robots")
rotorpy_drones = _entry_point("rotorpy_drones")

if __name__ == "__main__":
    sys.exit(_entry_point(sys.argv.pop(1))())
