"""Remote control of the parameters by MIDI and OSC."""
