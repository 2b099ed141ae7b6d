"""The filter as code, and the curves as CSV."""
