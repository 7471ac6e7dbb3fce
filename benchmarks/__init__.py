"""Each stage beside its peer, in the same run. `python -m benchmarks --help` lists the groups."""
