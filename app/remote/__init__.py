"""Control from outside: MIDI and OSC."""
