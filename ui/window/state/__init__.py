"""State that the window's widgets share: parameter values, theme, axes, audio analysis and redraw timers."""
