"""What a drone does beyond a robot: take off, hold its position and land."""
