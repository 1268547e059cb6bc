"""What every node runs on: its process, parameters, timers and QoS."""
