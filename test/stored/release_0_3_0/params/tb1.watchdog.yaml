/tb1/watchdog:
  ros__parameters:
    format_version: 1
    use_sim_time: false
    command_topic: "cmd_vel"
    enable_stamped_cmd_vel: true
    base_frame: "base_link"
    timeout: 0.3
