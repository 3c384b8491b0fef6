"""Invasive weed optimisation: Ahmadi et al., section IV."""

import numpy as np

from hems.core.arrays import Array, Index
from hems.planner.heuristics.trial import Trial

_EXPONENT = 3
"""The paper says between 2 and 3, and leaves the other parameters open."""
_PLANTS, _FEWEST_SEEDS, _MOST_SEEDS, _ITERATIONS = 25, 1, 5, 1000
_FIRST_SPREAD, _LAST_SPREAD = 0.2, 0.002


def seed_counts(cost: Array) -> Index:
    """Equation 23: linear in fitness, from the worst plant to the best."""
    fitness = (cost.max() - cost) / np.ptp(cost) if np.ptp(cost) else np.ones_like(cost)
    return np.asarray(_FEWEST_SEEDS + fitness * (_MOST_SEEDS - _FEWEST_SEEDS), dtype=np.intp)


def spread(progress: float) -> float:
    """Equation 24, where `progress` is the share of the iterations that is done."""
    return (1 - progress) ** _EXPONENT * (_FIRST_SPREAD - _LAST_SPREAD) + _LAST_SPREAD


def search(trial: Trial) -> None:
    plants = trial.scatter(_PLANTS)
    cost = trial.score(plants)
    for progress in np.linspace(0, 1, trial.iterations(_ITERATIONS, _PLANTS * _MOST_SEEDS)):
        parents = np.repeat(plants, seed_counts(cost), axis=0)
        seeds = np.clip(parents + spread(progress) * trial.rng.standard_normal(parents.shape), 0, 1)
        # Seeds come first and so win ties, which lets the colony drift across flat ground.
        plants, cost = np.vstack([seeds, plants]), np.append(trial.score(seeds), cost)
        survivors = np.argsort(cost, kind="stable")[:_PLANTS]
        plants, cost = plants[survivors], cost[survivors]
