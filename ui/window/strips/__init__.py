"""The window's rows of controls: presets, devices, file playback, lesson, filter and status."""
