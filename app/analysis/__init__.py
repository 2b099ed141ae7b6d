"""What reads the ring to be shown: spectra, meters, the measured response, a suggestion."""
