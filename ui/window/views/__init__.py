"""The views that open in the side panel. Each is made when it opens, and follows the store until it closes."""
