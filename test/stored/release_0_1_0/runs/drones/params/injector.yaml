/injector:
  ros__parameters:
    agents: ["r1", "r2", "r3"]
    channels: 3
    format_version: 1
    use_sim_time: false
    rate: 20.0
    duration: 2.0
    lockstep: true
    discovery_timeout: 11.5
    wait_for_monitor: true
    seed: 0
    disturbance.r1.constant: [0.017404867441715332, 0.005643284017004602, 0.024068948207924636]
    disturbance.r2.constant: [0.0312689894283008, -0.008939873460104386, 0.03717389495333622]
    disturbance.r3.constant: [0.044660497999459314, -0.023508774691125445, -0.0006352458194018641]
