# One agent's parameters, written by hand. This is r1 of a ring of four Goodwin oscillators:
#
#   ros2 launch sync_nodes agent.launch.py namespace:=r1 params_file:=agent.yaml
#
# Copy it for each agent, and change the node's path, `name`, `neighbours` and `initial`.
# docs/reference/parameters.md lists every parameter.

/**/r1/agent:                # the node r1/agent, in any fleet namespace
  ros__parameters:
    # Who this is, and whom it hears. Neither has a default.
    name: r1
    neighbours: [r2, r4]     # each of them must list r1 in turn; [""] for none
    weights: [1.0, 1.0]      # one a neighbour, the same at both ends of an edge

    # The same for the whole fleet. A neighbour that differs in rate or reject is refused.
    rate: 50.0               # Hz
    controller:
      proportional: 1.0      # times the weight, the paper's p_ij
      internal: 1.0          # times the weight, the paper's n_ij
      reject:
        constant: true
        # omega: [1.0]       # the frequencies to cancel, rad/s

    # What is controlled. Here the agent simulates it.
    plant:
      type: goodwin
      b: [0.5, 0.5, 0.5]
      p: 20.0
    initial: [0.2, 0.4, 0.9]

    # For a real robot, take the gains from `sync-nodes check`, and replace `plant` and `initial`:
    # plant:
    #   type: unicycle
    #   external: true       # hear odom, send cmd_vel, and wait for /fleet/enable
    #   hold: centre
    #   max_speed: 0.2       # m/s
    #   lag: 0.15            # s
    #   command_delay: 0.04  # s
    #   enable_stamped_cmd_vel: false
    # odom_origin: [0.0, 0.0, 0.0]   # where it stood when its odometry started: x, y, yaw
    # offset: [0.5, 0.0]             # its place in the formation
