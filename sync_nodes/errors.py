"""The one family of exceptions that a user is meant to see, each as a single message."""


class SyncNodesError(Exception):
    """Something that the user can put right. The message names the cause."""


class SettingsError(SyncNodesError):
    """A scenario, a parameter file or an argument is wrong."""


class DivergedError(SyncNodesError):
    """The outputs grew without bound."""


class BagError(SyncNodesError):
    """A bag cannot be read or written, or holds no fleet."""
