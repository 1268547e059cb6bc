"""The parts that only a drone has, to take off, hold its position and land."""
