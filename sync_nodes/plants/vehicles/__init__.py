"""Kinds of robot. A new one is a file here, and a line in `plants.PLANTS`."""
