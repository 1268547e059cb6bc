"""All that an agent decides. It knows neither ROS nor the simulator, and is told the time."""
