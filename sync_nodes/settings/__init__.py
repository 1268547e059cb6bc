"""Declaring settings, and reading them from YAML and ROS parameter files."""
