"""Detects acoustic feedback: a cue that measures the loop gain, a howl detector, and a phase-modulation test."""
