"""From samples to findings: spectra, peaks, loudness, a measured response."""
