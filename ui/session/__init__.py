"""What the window and the terminal share: one run of the engine, how it ends, and the cutoff's keys."""
