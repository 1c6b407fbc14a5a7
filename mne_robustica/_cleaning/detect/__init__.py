"""What a fit learns about each kind of artifact."""
