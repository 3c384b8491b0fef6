import numpy as np
import pytest

from hems.core.arrays import decay, runs


def test_decay_equals_the_plain_recurrence():
    gain, state, expected = np.random.default_rng(0).normal(size=37), 3.0, []
    for value in gain:
        expected.append(state := 0.9 * state + value)
    assert decay(3.0, 0.9, gain) == pytest.approx(expected)


def test_runs_include_both_ends():
    assert runs(np.array([True, False, True, True])) == [range(1), range(2, 4)]
