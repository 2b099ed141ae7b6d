"""The audio thread, and the memory through which it talks to everything else."""
