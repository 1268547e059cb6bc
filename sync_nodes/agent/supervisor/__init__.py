"""Whether an agent may drive, and if not, why."""
