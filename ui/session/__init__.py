"""Code that the window and the terminal share: running the engine, handling signals, and the cutoff keys."""
