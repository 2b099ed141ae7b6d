"""The built-in sounds: noise, the sweep and the demo loop."""
