"""Exports the filter as code or configuration, and the spectra and response curves as CSV."""
