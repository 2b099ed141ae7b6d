"""The menu bar. Every key in the window belongs to an entry here."""
