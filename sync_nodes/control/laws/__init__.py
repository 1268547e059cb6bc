"""The control laws. A new one is a file that implements `base`, and a line in `LAWS`."""

from sync_nodes.control.laws.base import LawSettings
from sync_nodes.control.laws.edge import EdgeSettings
from sync_nodes.control.laws.observer import ObserverSettings
from sync_nodes.control.laws.paper import PaperSettings

LAWS: dict[str, type[LawSettings]] = {
    "node": PaperSettings,
    "edge": EdgeSettings,
    "observer": ObserverSettings,
}
