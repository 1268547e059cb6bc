"""`sync-nodes send`: one command to a running fleet."""

from __future__ import annotations

import signal
from argparse import Namespace
from contextlib import closing
from dataclasses import asdict

from sync_nodes.analysis.files import to_json
from sync_nodes.commanding.outcome import CANCELLED, FAILED, CommandError, Outcome
from sync_nodes.errors import SettingsError, SyncNodesError
from sync_nodes.progress import Progress
from sync_nodes.ros.fleet import Fleet
from sync_nodes.scenario.route_file import read_route


def send(options: Namespace) -> int:
    """Return 0 if it was done. Any other outcome is printed as an error, unless as JSON."""
    what = options.what
    route = read_route(options.file) if what == "route" else []
    for number in (signal.SIGINT, signal.SIGTERM):  # a shell's background job ignores the first
        signal.signal(number, signal.default_int_handler)
    with (
        closing(Progress(what)) as progress,
        Fleet(options.namespace, lambda each: progress(each.fraction, each.note)) as fleet,
    ):
        commands = {
            "go": lambda timeout: fleet.go_to(options.position, yaw=options.yaw, timeout=timeout),
            "route": lambda timeout: fleet.follow(route, timeout),
            "shape": lambda timeout: fleet.reshape(options.shape, options.spacing, timeout),
            "clear": lambda timeout: fleet.clear(options.name, timeout),
            "takeoff": fleet.take_off,
        }
        try:
            outcome: Outcome = (commands.get(what) or getattr(fleet, what))(options.timeout)
        except CommandError as error:
            outcome = error.outcome
        except SettingsError:
            raise
        except SyncNodesError as error:
            outcome = Outcome(FAILED, str(error))
        except KeyboardInterrupt:
            outcome = Outcome(CANCELLED, "it was interrupted")
    if not (outcome or options.json):
        raise CommandError(outcome)
    print(to_json(asdict(outcome)) if options.json else outcome)
    return int(not outcome)
