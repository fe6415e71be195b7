"""What the nodes stand on: the lifecycle, the main loop, parameters, tf and diagnostics."""
