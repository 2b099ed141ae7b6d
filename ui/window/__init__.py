"""The window, assembled from the packages below. Only this package imports Qt."""
