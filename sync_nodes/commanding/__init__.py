"""What a client of a running fleet decides. It is told the time, and imports no rclpy."""
