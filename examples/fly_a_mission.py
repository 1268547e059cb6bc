"""Flies a triangle of drones round a corner. First run: sync-nodes run mission"""

import sync_nodes

with sync_nodes.Fleet() as fleet:
    fleet.take_off()
    try:
        fleet.enable()
        print(fleet.follow([[1, 0, 1], [1, 1, 1.4]]))
        print(fleet.go_to(0, 0, yaw=1.0, timeout=60))
    finally:
        print(fleet.land())
    fleet.disable()
