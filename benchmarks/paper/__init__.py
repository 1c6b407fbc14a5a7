"""The simulations of the paper's Section IV. Run ``python -m benchmarks paper``."""
