/injector:
  ros__parameters:
    format_version: 1
    rate: 10.0
    duration: 6.0
    use_sim_time: false
    lockstep: true
    discovery_timeout: 11.0
    wait_for_monitor: true
    agents: ["r1", "r2"]
    channels: 2
    seed: 0
