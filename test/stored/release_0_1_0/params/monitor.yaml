/monitor:
  ros__parameters:
    agents: ["tb1", "tb2", "tb3"]
    format_version: 1
    use_sim_time: false
    rate: 20.0
    lockstep: false
    discovery_timeout: 11.5
    storage: "mcap"
    gif: false
    injector: false
    edges: ["tb1", "tb2", "tb1", "tb3", "tb2", "tb3"]
    record: ["fleet/enable", "tb1/odom", "tb1/cmd_vel", "tb2/odom", "tb2/cmd_vel", "tb3/odom", "tb3/cmd_vel"]
    title: "turtlebot3_jazzy"
    scenario: "format_version: 1\nrate: 20.0\nseed: 0\nagents:\n  tb1:\n    leader: false\n    odom_origin: [1.0, 0.0, 0.0]\n    clock_offset: 0.0\n  tb2:\n    leader: false\n    odom_origin: [0.0, 1.0, 0.0]\n    clock_offset: 0.0\n  tb3:\n    leader: false\n    odom_origin: [0.0, -1.0, 0.0]\n    clock_offset: 0.0\nplant: {type: unicycle, look_ahead: 0.1, max_turn_rate: 1.8, max_speed: 0.2, external: true,\n  measurement_timeout: 0.5, pose_topic: odom, pose_type: odometry, max_jump: 0.3,\n  max_yaw_jump: 1.0, command_topic: cmd_vel, enable_stamped_cmd_vel: true, base_frame: base_link}\ngraph:\n- {type: complete}\ncontroller:\n  proportional: 1.72\n  internal: 0.902\n  B: [1.0]\n  reject: {constant: true}\n  delay_margin: 0.2\n  linear_range: 0.03\n  law: node\ndisturb_external: false\nformation: {shape: circle, spacing: 1.0}\nreference:\n  pinned: [tb1]\n  position: [0.0, 0.0]\n  feedforward: false\n  message_type: pose\n  timeout: 0.5\navoidance: {distance: 0.3, margin: 0.1, gain: 2.0}\nnetwork: {loss: 0.0, delay: 0.0, jitter: 0.0}\nlinks: {ramp: 2.0, max_skew: 0.1}\n"
