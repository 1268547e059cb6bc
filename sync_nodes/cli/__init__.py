"""The `sync-nodes` command."""
