"""A user's program that calls the whole Python API of release 0.1.0, and prints what it got."""

import json
import sys
from pathlib import Path

import sync_nodes

HERE, OUT = Path(__file__).parent, Path(sys.argv[1])


class Leaky(sync_nodes.Plant):
    states = 2
    channels = ("level",)
    gamma = 0.5
    max_step = 0.01

    def __init__(self, leak=0.5):
        self.leak = leak

    def derivative(self, x, u):
        return u - self.leak * x

    def output(self, x):
        return x[:, :1]


def facts(result):
    assert isinstance(result, sync_nodes.Result)
    return {
        "names": [result.name, result.agents, result.channels],
        "shapes": [result.time.shape, result.outputs.shape, result.sync_error.shape],
        "last": [result.time[-1], result.outputs[-1].tolist(), result.sync_error[-1]],
        "summary": result.summary,
    }


loaded = sync_nodes.load("goodwin_zero_sum", changes={"duration": 5})
changed = loaded.replace({"controller.internal": 0, "agents.r1.disturbance": None})
(OUT / "written.yaml").write_text(changed.to_yaml())
data = {
    "agents": ["a", "b"],
    "duration": 3,
    "plant": {"type": Leaky, "parameters": {"leak": 0.8}},
    "controller": {"gains": "auto"},
}
own = sync_nodes.Scenario(data, name="own")
report = sync_nodes.check(loaded)
assert isinstance(report, sync_nodes.Report)
fractions = []
results = [
    sync_nodes.simulate(loaded, csv=OUT / "simulated.csv", progress=fractions.append),
    sync_nodes.simulate(OUT / "written.yaml"),
    sync_nodes.simulate(own),
    sync_nodes.simulate(data),
    sync_nodes.analyze(HERE / "runs" / "outages"),
    sync_nodes.analyze(
        HERE / "runs" / "outages" / "bag",
        topics=["/r1/output", "/r3/output"],
        scenario=HERE / "scenarios" / "outages.yaml",
        start=1,
        end=6,
        csv=OUT / "analyzed.csv",
        progress=fractions.append,
    ),
]
sync_nodes.plot(results[0]).savefig(OUT / "one.png")
sync_nodes.plot(*results[:2]).savefig(OUT / "two.png")
try:
    sync_nodes.load("no_such_scenario")
except sync_nodes.SyncNodesError as error:
    refused = "no_such_scenario" in str(error)

found = {
    "scenario": [own.name, own.agents, own.channels, loaded.name],
    "report": [report.verdict, report.figures, report.chosen, report.to_dict()["verdict"]],
    "chosen": sync_nodes.check(own, margin=False).chosen,
    "printed": str(report).splitlines()[-1],
    "results": [facts(result) for result in results],
    "headers": [(OUT / f"{n}.csv").read_text().split()[0] for n in ("simulated", "analyzed")],
    "progress": max(fractions),
    "refused": refused,
}
print(json.dumps(found, indent=1))
