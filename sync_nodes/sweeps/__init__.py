"""Many simulations of one scenario: a grid of settings, each over several seeds."""
