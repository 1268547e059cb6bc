/r1/watchdog:
  ros__parameters:
    format_version: 1
    use_sim_time: false
    command_topic: "mavros/setpoint_raw/local"
    enable_stamped_cmd_vel: false
    base_frame: "map"
    timeout: 0.3
    autopilot: "mavros"
    vertical_speed: 0.3
