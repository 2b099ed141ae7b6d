"""Audio files: reading, writing, rendering, playing and recording."""
