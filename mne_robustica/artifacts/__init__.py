"""The module paths that results pickled by earlier releases name."""
