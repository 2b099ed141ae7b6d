"""lowcut runs live audio through a high-pass filter whose gain is exactly −3 dB at the chosen cutoff.

To use the filter from your own Python code, import `lowcut.dsp`.
"""

__version__ = "0.3.0"
