/monitor:
  ros__parameters:
    agents: ["r1", "r2", "r3"]
    format_version: 1
    use_sim_time: false
    rate: 20.0
    duration: 8.0
    lockstep: true
    discovery_timeout: 11.5
    storage: "mcap"
    gif: false
    injector: true
    edges: ["r1", "r2", "r1", "r3", "r2", "r3"]
    record: ["fleet/enable"]
    title: "outages"
    scenario: "format_version: 1\nrate: 20.0\nduration: 8.0\nseed: 0\nagents:\n  r1: {leader: false, clock_offset: 0.0}\n  r2: {leader: false, clock_offset: 0.0}\n  r3: {leader: false, clock_offset: 0.0}\nplant: {type: integrator, dimension: 2, max_input: 2.0, external: false, measurement_timeout: 0.5,\n  measurement_topic: measurement, command_topic: command, message_type: float64_multi_array}\ngraph:\n- {type: complete}\ncontroller:\n  internal: 0.4\n  reject:\n    constant: true\n    omega: [1.5]\n  adaptive: {alpha: 0.5, beta: 0.1, cap: 0.26, dead_zone: 0.001}\n  delay_margin: 0.06\n  linear_range: 0.03\n  law: node\ndisturbance: {random: 0.2}\ndisturb_external: false\nformation: {shape: wedge, spacing: 0.5}\nreference:\n  pinned: [r1]\n  velocity: [0.1, 0.0]\n  feedforward: true\n  message_type: pose\n  timeout: 0.5\nnetwork: {loss: 0.2, delay: 0.02, jitter: 0.05}\nlinks: {ramp: 2.0, max_skew: 0.1}\nevents:\n- {time: 2.0, stop: r2}\n- {time: 4.0, start: r2}\n"
