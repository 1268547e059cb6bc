"""The node that offers RotorPy's Crazyflies."""

from __future__ import annotations

from std_msgs.msg import Empty

from sync_nodes.ros.runtime import qos
from sync_nodes.ros.simulator import SimulatorNode
from sync_nodes.settings.parameter_files import Overrides
from sync_nodes.wire.formats import KILL


class RotorpyDrones(SimulatorNode):
    """A scenario's quadrotors in RotorPy. Their motors stop 2 s after the last command."""

    NAME = "rotorpy_drones"
    SIMULATOR = "rotorpy"

    def __init__(self, overrides: Overrides, namespace: str | None) -> None:
        super().__init__(overrides, namespace)
        self.listen(Empty, self.fleet_topic(KILL), self._on_kill, qos.PLAIN)

    def wind_down(self) -> bool:
        """The agents need time to go on until they have landed."""
        return not any(base.is_commanded for base in self.physics.bases)

    def _on_kill(self, _: bytes) -> None:
        for base in self.physics.bases:
            base.kill()


NODE = RotorpyDrones
