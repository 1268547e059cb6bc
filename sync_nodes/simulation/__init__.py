"""Agents stepped tick by tick without ROS: one at a time for a node, or the whole fleet offline."""
