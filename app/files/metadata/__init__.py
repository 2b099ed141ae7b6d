"""What a sound file holds besides its samples, and carrying that to a filtered copy."""
