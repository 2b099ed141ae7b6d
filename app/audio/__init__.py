"""Sound cards: choosing them, opening them in the audio process, and keeping them running."""
