"""From the sound before and after a circuit to its curve, its corner, or the problem in its wiring."""
