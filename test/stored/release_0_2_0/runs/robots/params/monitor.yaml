/monitor:
  ros__parameters:
    format_version: 1
    rate: 10.0
    duration: 4.0
    use_sim_time: false
    lockstep: true
    discovery_timeout: 11.0
    agents: ["r1", "r2"]
    storage: "mcap"
    gif: false
    injector: true
    edges: ["r1", "r2"]
    frame: "map"
    formation.spacing: 1.0
    record: ["fleet/enable", "fleet/drive", "fleet/formation"]
    title: "robots"
    scenario: "format_version: 1\nrate: 10.0\nduration: 4.0\nseed: 0\nplant: {type: unicycle, external: false, measurement_timeout: 0.5, command_topic: cmd_vel,\n  enable_stamped_cmd_vel: false, base_frame: base_link, max_speed: 0.2, lag: 0.15,\n  command_delay: 0.04, hold: centre, park_within: 0.012, pose_topic: odom, pose_type: odometry,\n  tf_timeout: 5.0, command_frame: body, max_jump: 0.3, max_yaw_jump: 1.0, look_ahead: 0.1,\n  max_turn_rate: 2.0, reverse: true}\ncontroller:\n  law: node\n  reject: {constant: true, learn: 0}\n  delay_margin: 0.06\n  linear_range: 0.03\n  proportional: 0.125\n  internal: 0.085\nworld: {preset: tb3}\nnetwork: {loss: 0.0, delay: 0.0, jitter: 0.0}\nlinks: {ramp: 2.0, max_skew: 0.1}\nsafety: {on_fault: stop, motion_tolerance: 0.08}\nagents:\n  r1:\n    initial: [0.0, 0.0, 0.0]\n    offset: [0.0, 0.0]\n    leader: false\n    clock_offset: 0.0\n  r2:\n    initial: [0.05, 2.0, 0.3]\n    offset: [0.0, 2.0]\n    leader: false\n    clock_offset: 0.0\ngraph:\n- {type: cycle}\ndisturb_external: false\nreference:\n  velocity: [0.1, 0.0]\n  turn: false\n  feedforward: false\n  weight: 4.0\n  max_lead: 0.25\n  message_type: pose\n  timeout: 0.5\n  pinned: [r1]\navoidance: {distance: 0.3, margin: 0.1, gain: 2.0}\nfaults:\n- {type: mute, robot: r2, time: 2.5, until: 3.3}\n"
