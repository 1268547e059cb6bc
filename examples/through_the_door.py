"""Sends robots through a door and back. First run: sync-nodes run door"""

import sync_nodes

with sync_nodes.Fleet() as fleet:
    fleet.enable()
    fleet.reshape("column", spacing=0.6)
    print(fleet.follow([[0, 0], [2.4, 0]]))
    try:
        fleet.go_to(20, 0)
    except sync_nodes.SyncNodesError as error:
        print(error)  # that is outside the fence
    print(fleet.go_to(0, 0))
    fleet.disable()
