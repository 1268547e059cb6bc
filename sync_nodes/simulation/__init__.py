"""What stands in for the world: plants, the network, and the whole fleet offline."""
