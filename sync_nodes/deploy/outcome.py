"""What the exit of one process means for the rest of a run."""

from __future__ import annotations

from sync_nodes.deploy.plan import SIMULATORS, Process
from sync_nodes.process import REFUSED


class Outcome:
    """A fleet carries on without a dead node, but the run then counts as failed."""

    def __init__(self, processes: list[Process], lockstep: bool) -> None:
        self.running = {process.label: process.executable for process in processes}
        self.failures: list[str] = []
        self.stopping = False
        self._lockstep = lockstep

    def on_exit(self, process: Process, code: int) -> list[str]:
        """Note an exit. Return the labels of the processes that should now be told to stop."""
        del self.running[process.label]
        # A process that is told to stop while Python is still starting dies of the signal.
        if code != 0 and not (self.stopping and code in (-2, -15)):
            how = f"was killed by signal {-code}" if code < 0 else f"exited with code {code}"
            self.failures.append(f"{process.label} {how}")
        kinds, simulators = set(self.running.values()), SIMULATORS.values()
        if code == REFUSED or (code != 0 and self._lockstep) or process.executable in simulators:
            doomed = kinds
        elif "agent" in kinds:
            doomed = set()
        elif self.failures or "monitor" not in kinds:
            doomed = kinds
        else:  # the monitor ends by itself, once it has the last outputs or their time has passed
            doomed = kinds - {"monitor", *simulators}
        self.stopping |= bool(doomed)
        return [label for label, kind in self.running.items() if kind in doomed]
