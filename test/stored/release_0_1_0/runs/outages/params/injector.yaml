/injector:
  ros__parameters:
    agents: ["r1", "r2", "r3"]
    channels: 2
    format_version: 1
    use_sim_time: false
    rate: 20.0
    duration: 8.0
    lockstep: true
    discovery_timeout: 11.5
    wait_for_monitor: true
    seed: 0
    disturbance.r1.constant: [0.06961946976686133, 0.022573136068018407]
    disturbance.r1.omega: [1.5]
    disturbance.r1.amplitude: [0.09627579283169854, 0.1250759577132032]
    disturbance.r1.phase: [-0.5617088157257261, 2.3357047058143947]
    disturbance.r2.constant: [0.17864199199783726, -0.09403509876450178]
    disturbance.r2.omega: [1.5]
    disturbance.r2.amplitude: [0.0025409832776074563, 0.1730950019566565]
    disturbance.r2.phase: [-0.32118312748460726, -0.4462729715646921]
    disturbance.r3.constant: [0.007782053949459611, -0.17744016488558884]
    disturbance.r3.omega: [1.5]
    disturbance.r3.amplitude: [0.15511966443815486, 0.16013167933221606]
    disturbance.r3.phase: [-1.6436330770150431, -0.5396138704998549]
