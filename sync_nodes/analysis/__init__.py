"""From a fleet's outputs to numbers and pictures."""
