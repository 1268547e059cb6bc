"""What all our processes share: exit codes, and how they are asked to stop."""

import signal

FAILED, REFUSED = 1, 2  # exit codes; REFUSED means that the node never started
INTERRUPTED = 130
NO_ROS = "this needs rclpy: source a ROS 2 install, or use `pip install '.[ros]'` in a venv"


class StopRequest:
    """Notes Ctrl-C and SIGTERM, so that a node can stop its robot before the context closes."""

    def __init__(self) -> None:
        self.made = False
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            signal.signal(number, self._handle)

    def _handle(self, *_: object) -> None:
        self.made = True
