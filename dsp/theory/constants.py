"""Constants that several packages share. This module imports nothing, so `lowcut --help` can use it without NumPy."""

# Below this fraction of the sample rate, α is so near 1 that float64 puts the cutoff more than 0.1 % off.
LOWEST_SHARE_OF_RATE = 1e-13
LOWEST_AUDIO_RATE_HZ = 8000  # A lower sample rate is treated as a sensor's.
SAMPLE_RATE_RANGE_HZ = (1, 768_000)  # of a file, or of a stream with no device
USUAL_RATE_HZ = 48_000  # the sample rate to assume where nothing sets one
FRACTION_BITS = {"q15": 15, "q31": 31}  # for each fixed-point arithmetic
MAINS_HZ = (50, 60)
