"""The steps that a stream takes at each hop, from the past alone."""
