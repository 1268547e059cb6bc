"""One file a node. A node only connects topics to code that knows nothing of ROS."""
