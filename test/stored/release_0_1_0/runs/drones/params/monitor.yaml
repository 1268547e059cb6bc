/monitor:
  ros__parameters:
    agents: ["r1", "r2", "r3"]
    format_version: 1
    use_sim_time: false
    rate: 20.0
    duration: 2.0
    lockstep: true
    discovery_timeout: 11.5
    storage: "sqlite3"
    gif: false
    injector: true
    edges: ["r1", "r2", "r2", "r3"]
    record: ["fleet/enable"]
    title: "drones"
    scenario: "format_version: 1\nrate: 20.0\nduration: 2.0\nseed: 0\nagents:\n  r1: {leader: false, clock_offset: 0.0}\n  r2: {leader: false, clock_offset: 0.0}\n  r3: {leader: false, clock_offset: 0.0}\nplant: {type: holonomic, dimension: 3, max_speed: 1.0, external: false, measurement_timeout: 0.5,\n  pose_topic: odom, pose_type: odometry, max_jump: 0.3, max_yaw_jump: 1.0, command_topic: cmd_vel,\n  enable_stamped_cmd_vel: false, base_frame: base_link}\ngraph:\n- {type: path}\ncontroller:\n  proportional: 6.54\n  internal: 3.3\n  B: [1.0]\n  reject: {constant: true}\n  delay_margin: 0.06\n  linear_range: 0.03\n  law: node\ndisturbance: {random: 0.05}\ndisturb_external: false\nformation: {shape: line, spacing: 1.0}\nreference:\n  pinned: [r1]\n  position: [0.0, 0.0, 1.0]\n  feedforward: false\n  message_type: pose\n  timeout: 0.5\nnetwork: {loss: 0.0, delay: 0.0, jitter: 0.0}\nlinks: {ramp: 2.0, max_skew: 0.1}\n"
