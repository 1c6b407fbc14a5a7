"""The removal of each kind of artifact from a stretch of data."""
