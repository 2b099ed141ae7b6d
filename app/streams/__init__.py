"""The program's side of a stream: opening it through the audio process, watching it and bringing it back."""
