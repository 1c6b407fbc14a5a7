"""Clean a recording from disk, in memory that does not grow with its length."""
