"""A fleet's description, and its expansion into each node's settings."""
