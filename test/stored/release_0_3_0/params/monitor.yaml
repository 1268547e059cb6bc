/monitor:
  ros__parameters:
    format_version: 1
    rate: 20.0
    use_sim_time: false
    lockstep: false
    discovery_timeout: 11.5
    agents: ["tb1", "tb2", "tb3"]
    storage: "mcap"
    gif: false
    injector: false
    edges: ["tb1", "tb2", "tb1", "tb3", "tb2", "tb3"]
    frame: "map"
    formation.spacing: 1.0
    record: ["fleet/enable", "fleet/drive", "fleet/formation", "tb1/odom", "tb1/cmd_vel", "tb2/odom", "tb2/cmd_vel", "tb3/odom", "tb3/cmd_vel"]
    positions: "odometry"
    title: "turtlebot3_jazzy"
    scenario: "format_version: 1\nrate: 20.0\nseed: 0\nplant: {type: unicycle, external: true, command_topic: cmd_vel, enable_stamped_cmd_vel: true,\n  base_frame: base_link, max_speed: 0.2, max_acceleration: 0.5, lag: 0.15, command_delay: 0.04,\n  hold: centre, pose_topic: odom, pose_type: odometry, tf_timeout: 5.0, command_frame: body,\n  look_ahead: 0.1, max_turn_rate: 1.8, reverse: true}\ncontroller:\n  law: node\n  reject: {constant: true, learn: 0}\n  delay_margin: 0.2\n  linear_range: 0.03\n  proportional: 0.125\n  internal: 0.0889\n  B: [1.0]\nworld: {preset: tb3}\nnetwork: {loss: 0.0, delay: 0.0, jitter: 0.0}\nlinks: {ramp: 2.0, max_skew: 0.1}\nsafety: {on_fault: continue}\nagents:\n  tb1:\n    leader: false\n    odom_origin: [1.0, 0.0, 0.0]\n    clock_offset: 0.0\n  tb2:\n    leader: false\n    odom_origin: [0.0, 1.0, 0.0]\n    clock_offset: 0.0\n  tb3:\n    leader: false\n    odom_origin: [0.0, -1.0, 0.0]\n    clock_offset: 0.0\ngraph:\n- {type: complete}\ndisturb_external: false\nformation: {shape: circle, spacing: 1.0, assign: name}\nreference:\n  position: [0.0, 0.0]\n  turn: false\n  bend: false\n  feedforward: false\n  weight: 4.0\n  message_type: pose\n  timeout: 0.5\n  pinned: [tb1]\navoidance: {distance: 0.3, gain: 2.0}\n"
