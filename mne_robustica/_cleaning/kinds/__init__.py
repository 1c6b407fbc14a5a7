"""The kinds of artifact that have components."""
