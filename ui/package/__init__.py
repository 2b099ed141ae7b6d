"""A real-time audio host around a high-pass filter whose −3 dB point is exact. The library is `lowcut.dsp`."""

__version__ = "0.2.0"
