"""Sweeps: the grid, the workers, the store of trials and its statistics."""
