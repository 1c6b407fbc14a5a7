"""The figure behind ``ArtifactCleaner.plot``."""
