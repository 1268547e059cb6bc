"""`python -m sync_nodes` is `sync-nodes`."""

import sys

from sync_nodes.cli.main import main

sys.exit(main())
