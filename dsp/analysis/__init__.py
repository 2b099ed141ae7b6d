"""From samples to findings: spectra, peaks, a measured response, a howl."""
