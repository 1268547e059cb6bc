"""Where an agent is to be: the fleet's reference, and its own slot."""
