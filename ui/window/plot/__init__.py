"""The chart frame, its traces and markers, and the main plot with its slider and meters."""
