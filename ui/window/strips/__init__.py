"""The rows of the window: presets, devices, transport, lesson, filter controls and status."""
