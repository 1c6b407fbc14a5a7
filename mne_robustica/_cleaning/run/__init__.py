"""Feed a plan with data: in memory, block by block from a file, or live."""
