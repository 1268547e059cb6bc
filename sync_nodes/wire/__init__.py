"""What travels between nodes, and one agent's side of the exchange. Bytes in and out; no rclpy."""
