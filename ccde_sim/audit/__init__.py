"""A second opinion on a captured run, by galois alone. It imports none of the simulator."""
