"""A lesson on paper: its figures, and their pages."""
