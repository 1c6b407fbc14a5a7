"""BIDS data sets in, and their derivatives out."""
