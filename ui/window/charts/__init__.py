"""The main plot with its slider and meters, and the views that open in the side panel."""
