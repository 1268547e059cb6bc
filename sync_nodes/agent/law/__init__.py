"""A control law, joined to the links that feed it."""
