"""What all parts of the window share: the context, the look, the axes, the analysis and the frame clock."""
