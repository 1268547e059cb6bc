"""Gazebo as a simulator: `description` writes its world, and `server` steps that."""
