"""From a voice to a cutoff: its pitch, the hum and the rumble, and what follows from them."""
