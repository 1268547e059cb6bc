"""The parts of a machine with joints: its limits, and noticing that it does not follow."""
