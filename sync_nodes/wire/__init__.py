"""The formats of the messages that travel between nodes. Bytes in and out; no rclpy."""
