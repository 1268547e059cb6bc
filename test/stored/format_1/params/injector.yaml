/injector:
  ros__parameters:
    agents: ["r1", "r2"]
    channels: 2
    format_version: 1
    use_sim_time: false
    rate: 20.0
    duration: 1.0
    lockstep: true
    discovery_timeout: 11.0
    wait_for_monitor: true
    seed: 0
    disturbance.r1.constant: [0.017404867441715332, 0.005643284017004602]
    disturbance.r1.omega: [1.0]
    disturbance.r1.amplitude: [0.024068948207924636, 0.0312689894283008]
    disturbance.r1.phase: [-0.5617088157257261, 2.3357047058143947]
    disturbance.r2.constant: [0.044660497999459314, -0.023508774691125445]
    disturbance.r2.omega: [1.0]
    disturbance.r2.amplitude: [0.0006352458194018641, 0.043273750489164126]
    disturbance.r2.phase: [-0.32118312748460726, -0.4462729715646921]
