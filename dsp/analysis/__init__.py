"""Computes spectra, peak levels, loudness and measured frequency responses from samples."""
