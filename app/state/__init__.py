"""The values that can be set: their declarations, their layers, undo, and the rule for Listen."""
