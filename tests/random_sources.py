"""Seeded sources of every kind, each beside its exhaustive reference."""

import math
import random
from collections import Counter
from fractions import Fraction

import ccde_sim as ccde
from tests.reference import Reference, rank

KINDS = ["holdings", "weighted", "huge", "linear", "distribution", "whole", "rational", "real"]
_WEIGHTS = {
    "weighted": ["0.5", "1.25", "3", "0", "0.1"],
    "huge": ["0.30000000000000004", "1e20", "7"],
    "rational": ["1/3", "2/7", "1"],
    "real": [math.pi, math.sqrt(2), 1.0],
}


def random_source(kind, seed, most=6):
    """Small alphabets make ties common, and a client is often a twin or empty."""
    rng = random.Random(f"{kind}{seed}")
    count = rng.randint(2, most)

    def draw(make, empty):
        items = []
        for _ in range(count):
            luck = rng.random()
            items.append(rng.choice(items) if items and luck < 0.15 else make())
        if rng.random() < 0.15:
            items[rng.randrange(count)] = empty
        return items

    if kind == "linear":
        order, width = rng.choice([(2, 5), (3, 4)])
        matrices = draw(
            lambda: [rng.choices(range(order), k=width) for _ in range(rng.randint(1, 3))], []
        )

        def dimension(s):
            rows = [row for i in s for row in matrices[i]]
            return rank(rows, lambda a, b: (a + b) % order, lambda a, b: a * b, order)

        return ccde.LinearSource(dict(enumerate(matrices)), order), Reference(dimension, count)

    if kind == "distribution":
        outcomes = list(zip(*draw(lambda: rng.choices(range(3), k=9), [0] * 9), strict=True))

        def bits(s):
            counts = Counter(tuple(outcome[i] for i in sorted(s)) for outcome in outcomes)
            return sum(n / 9 * math.log2(9 / n) for n in counts.values())

        source = ccde.JointDistribution.from_samples(outcomes, range(count))
        return source, Reference(bits, count, 1e-9)

    packets, density = rng.randint(1, 8), rng.choice([0.3, 0.5, 0.8])
    held = draw(lambda: {p for p in range(packets) if rng.random() < density}, set())
    kind_of_number = float if kind == "real" else Fraction if kind in _WEIGHTS else int
    weights = {p: kind_of_number(rng.choice(_WEIGHTS.get(kind, [1]))) for p in set().union(*held)}

    def size(s):
        return kind_of_number(sum(weights[p] for p in set().union(*(held[i] for i in s))))

    reference = Reference(size, count, 1e-9 if kind == "real" else 0)
    if kind in ("whole", "rational", "real"):
        return ccde.EntropyOracle(size, range(count)), reference
    return ccde.Holdings(dict(enumerate(held)), weights), reference
