"""The node that offers RotorPy's Crazyflies."""

from sync_nodes.ros.simulator import SimulatorNode


class RotorpyDrones(SimulatorNode):
    """A scenario's quadrotors in RotorPy. Their motors stop 2 s after the last command."""

    NAME = "rotorpy_drones"
    SIMULATOR = "rotorpy"


NODE = RotorpyDrones
