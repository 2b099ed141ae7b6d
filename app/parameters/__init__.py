"""What can be set: declarations, their types, the store, undo, and reading typed numbers."""
