"""The parameters and their values: declarations, layers, undo, and the rule that turns the output on and off."""
