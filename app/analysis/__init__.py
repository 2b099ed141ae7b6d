"""What reads the ring to be shown: spectra, meters and the measured response."""
