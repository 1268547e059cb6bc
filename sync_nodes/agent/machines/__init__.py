"""Each kind of machine: its sensing, its tracking, and what "stopped" means for it."""
