"""The program's settings: what they are, their current values, undo, and the rule for when the output is muted."""
