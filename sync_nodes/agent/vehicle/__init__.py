"""The parts that wheeled robots and drones have in common."""
