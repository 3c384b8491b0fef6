"""Questions answered without a daemon, through the same planner and controller."""
