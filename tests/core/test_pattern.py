from itertools import groupby, product

import numpy as np
import pytest

from hems.core.pattern import Pattern


def keeps_to(pattern, picked):
    on = np.convolve(picked, np.ones(pattern.size, dtype=int))
    stretches = [(key, len(list(group))) for key, group in groupby([1] * 9 * pattern.joins + on.tolist())]
    long_enough = all(length >= pattern.least for key, length in stretches if key)
    rested = all(length >= pattern.rest for key, length in stretches[1:-1] if not key)
    return sum(picked) <= pattern.count and on.max() <= 1 and long_enough and rested


@pytest.mark.parametrize("shape", [(1, 1), (2, 1), (1, 2), (1, 3)])
@pytest.mark.parametrize(("rest", "joins"), list(product([1, 3], [False, True])))
def test_a_pattern_finds_the_best_of_all_its_valid_picks(shape, rest, joins):
    pattern = Pattern(5, *shape, rest, joins)
    valid = np.array([picked for picked in product([0, 1], repeat=9) if keeps_to(pattern, picked)])
    scores = np.random.default_rng(0).normal(0.2, 1, (60, 9))
    assert (pattern.best(scores) == valid[(scores @ valid.T).argmax(axis=1)]).all()
