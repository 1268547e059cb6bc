"""Starting a fleet: the plan, and the two ways to follow it."""
