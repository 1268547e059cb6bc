"""`sync-nodes identify`: how a robot answers its commands, from a bag."""
