"""Reads and writes the metadata of sound files: tags, cover art, markers and loops."""
