"""`sync-nodes status`: a line for each agent, once."""

from __future__ import annotations

import time
from contextlib import closing

from sync_nodes.analysis.files import to_json
from sync_nodes.analysis.status import ROUND, as_data, as_table, no_agent_heard
from sync_nodes.ros.console_node import ConsoleNode


def show_status(namespace: str, timeout: float, as_json: bool) -> int:
    """Listen until every agent has reported, or for `timeout` seconds."""
    with closing(ConsoleNode(namespace, commands=False)) as node:
        end, count = time.monotonic() + timeout, 0
        settled = end
        while (now := time.monotonic()) < (min(end, settled) if node.status.is_whole else end):
            node.listen(0.05)
            if (heard := len(node.status.lines(now))) > count:
                count, settled = heard, now + ROUND
        lines = node.status.lines(now)
    if not lines:
        raise no_agent_heard(timeout)
    print(to_json(as_data(lines)) if as_json else "\n".join(as_table(lines)))
    return 0
