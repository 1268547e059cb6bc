"""The nodes, and the ways to start them. Nothing outside this package imports rclpy."""
