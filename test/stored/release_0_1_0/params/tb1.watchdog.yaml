/tb1/watchdog:
  ros__parameters:
    command_topic: "cmd_vel"
    enable_stamped_cmd_vel: true
    base_frame: "base_link"
    timeout: 0.5
    use_sim_time: false
