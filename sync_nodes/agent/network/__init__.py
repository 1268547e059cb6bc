"""The exchange of states with the neighbours."""
