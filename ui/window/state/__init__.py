"""State that the parts of the window share: the values, the theme, the axes, the analysis and the frame clock."""
