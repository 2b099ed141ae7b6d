"""What the parts of the window share: the values, the look, the axes, the analysis and the frame clock."""
