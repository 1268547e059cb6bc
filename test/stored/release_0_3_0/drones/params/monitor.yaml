/monitor:
  ros__parameters:
    format_version: 1
    rate: 25.0
    duration: 20.0
    use_sim_time: false
    lockstep: false
    discovery_timeout: 11.0
    agents: ["r1", "r2"]
    storage: "mcap"
    gif: false
    injector: false
    edges: ["r1", "r2"]
    frame: "map"
    formation.spacing: 1.0
    record: ["fleet/enable", "fleet/drive", "fleet/formation", "fleet/takeoff", "fleet/land", "fleet/kill", "r1/mavros/local_position/pose", "r2/mavros/local_position/pose"]
    positions: "reported"
    title: "quadrotors"
    scenario: "format_version: 1\nrate: 25.0\nduration: 20.0\nseed: 0\nplant: {type: quadrotor, external: true, command_topic: mavros/setpoint_raw/local,\n  enable_stamped_cmd_vel: false, base_frame: base_link, max_speed: 0.5, lag: 0.08,\n  command_delay: 0.1, hold: look_ahead, park_within: 0.0, pose_topic: mavros/local_position/pose,\n  pose_type: pose, tf_timeout: 5.0, command_frame: world, autopilot: mavros, takeoff_height: 0.8,\n  vertical_speed: 0.3, hold_timeout: 30.0, battery_topic: mavros/battery, min_battery: 0.2}\ncontroller:\n  law: observer\n  reject: {constant: true, learn: 0}\n  delay_margin: 0.06\n  linear_range: 0.03\n  proportional: 0.25\n  momentum: 0.0\n  damping: 1.0\n  bandwidth: 4.0\nworld: {lag: 0.16, command_delay: 0.02, pose_delay: 0.02, pose_noise: 0.001}\nnetwork: {loss: 0.0, delay: 0.0, jitter: 0.0}\nlinks: {ramp: 2.0, max_skew: 0.1}\nsafety: {on_fault: continue}\nagents:\n  r1:\n    initial: [0.0, -0.5, 0.0, 0.0]\n    offset: [0.0, -0.5, 0.0]\n    leader: false\n    clock_offset: 0.0\n  r2:\n    initial: [0.0, 0.5, 0.0, 1.0]\n    offset: [0.0, 0.5, 0.0]\n    leader: false\n    clock_offset: 0.0\ngraph:\n- {type: cycle}\ndisturbance:\n  constant: [0.05, 0.02, 0.0]\ndisturb_external: false\nreference:\n  waypoints:\n  - [0.0, 0.0, 0.8]\n  - [1.0, 0.0, 1.0]\n  turn: false\n  bend: false\n  feedforward: false\n  weight: 4.0\n  message_type: pose\n  timeout: 0.5\n  pinned: [r1]\navoidance: {distance: 0.3, gain: 2.0}\nevents:\n- {time: 10.0, land: true}\n"
