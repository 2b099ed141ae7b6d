"""The window, assembled from the rooms below. Only this package imports Qt."""
