"""The code of the audio thread, and the shared memory through which it communicates with everything else."""
