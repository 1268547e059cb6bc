"""The agent's clocks, and which ticks are due."""
