/monitor:
  ros__parameters:
    agents: ["r1", "r2"]
    format_version: 1
    use_sim_time: false
    rate: 20.0
    duration: 1.0
    lockstep: true
    discovery_timeout: 11.0
    storage: "mcap"
    gif: false
    injector: true
    edges: ["r1", "r2"]
    record: ["fleet/enable"]
    title: "scenario"
    scenario: "format_version: 1\nrate: 20.0\nduration: 1.0\nseed: 0\nagents:\n  r1: {leader: false, clock_offset: 0.0}\n  r2: {leader: false, clock_offset: 0.0}\nplant: {type: unicycle, look_ahead: 0.1, max_turn_rate: 2.0, max_speed: 0.5, external: false,\n  measurement_timeout: 0.5, pose_topic: odom, pose_type: odometry, max_jump: 0.3,\n  max_yaw_jump: 1.0, command_topic: cmd_vel, enable_stamped_cmd_vel: false, base_frame: base_link}\ngraph:\n- {type: cycle}\ncontroller:\n  proportional: 2.0\n  internal: 0.5\n  reject:\n    constant: true\n    omega: [1.0]\n  delay_margin: 0.06\n  linear_range: 0.03\n  law: node\ndisturbance: {random: 0.05}\ndisturb_external: false\nformation: {shape: line, spacing: 1.0}\nreference:\n  pinned: [r1]\n  velocity: [0.1, 0.0]\n  feedforward: false\n  message_type: pose\n  timeout: 0.5\nnetwork: {loss: 0.0, delay: 0.0, jitter: 0.0}\nlinks: {ramp: 2.0, max_skew: 0.1}\n"
