"""Regenerates `results/reference/`: the paper's experiments and the shipped sweeps."""
