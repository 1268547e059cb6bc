/monitor:
  ros__parameters:
    format_version: 1
    rate: 10.0
    duration: 6.0
    use_sim_time: false
    lockstep: true
    discovery_timeout: 11.0
    agents: ["r1", "r2"]
    storage: "mcap"
    gif: false
    injector: true
    edges: ["r1", "r2"]
    frame: "map"
    formation.spacing: 0.6
    record: ["fleet/enable", "fleet/drive", "fleet/formation"]
    positions: "simulated"
    title: "bend"
    scenario: "format_version: 1\nrate: 10.0\nduration: 6.0\nseed: 0\nplant: {type: holonomic, external: false, command_topic: cmd_vel, enable_stamped_cmd_vel: false,\n  base_frame: base_link, max_speed: 0.5, lag: 0.1, hold: look_ahead, pose_topic: odom,\n  pose_type: odometry, tf_timeout: 5.0, command_frame: body, dimension: 2}\ncontroller:\n  law: node\n  reject: {constant: true, learn: 0}\n  delay_margin: 0.06\n  linear_range: 0.03\n  proportional: 0.3\n  internal: 0.1\nnetwork: {loss: 0.0, delay: 0.0, jitter: 0.0}\nlinks: {ramp: 2.0, max_skew: 0.1}\nsafety:\n  on_fault: continue\n  fence:\n    min: [-1.2, -1.0]\n    max: [2.0, 3.0]\n    margin: 0.1\nagents:\n  r1:\n    initial: [-0.3, 0.05, 0.0]\n    leader: false\n    clock_offset: 0.0\n  r2:\n    initial: [0.3, 0.0, 0.0]\n    leader: false\n    clock_offset: 0.0\ngraph:\n- {type: cycle}\ndisturb_external: false\nformation: {shape: column, spacing: 0.6, assign: nearest}\nreference:\n  waypoints:\n  - [0.0, 0.0]\n  - [0.6, 0.0]\n  - [0.6, 1.0]\n  turn: true\n  bend: true\n  feedforward: false\n  weight: 4.0\n  message_type: pose\n  timeout: 0.5\n  pinned: [r1]\navoidance: {distance: 0.3, gain: 2.0}\n"
