import numpy as np
import pytest

from hems.core.intervals import Intervals


def test_resampling_mixed_steps_conserves_energy():
    rows = Intervals.of([0, 900, 1800, 3600], [900, 1800, 3600, 7200], [4, 0, 2, 7])
    assert rows.resample(np.array([0, 3600, 5400, 7200.0])).tolist() == [2, 7, 7]


def test_a_slot_with_a_gap_in_it_is_unknown():
    rows = Intervals.of([0, 900, 1800, 2700], [900, 1800, 2700, 3600], [1, np.nan, 3, 3])
    assert np.array_equal(
        rows.resample(np.array([0, 1800, 3600, 5400.0])), [np.nan, 3, np.nan], equal_nan=True
    )


def test_newer_rows_replace_those_they_overlap():
    merged = Intervals.of([0, 10, 20], [10, 20, 30], [1, 2, 3]).updated(
        Intervals.of([10, 15], [15, 20], [8, 9])
    )
    assert merged.values.tolist() == [1, 8, 9, 3]


def test_overlapping_rows_are_refused():
    with pytest.raises(ValueError, match="overlap"):
        Intervals.of([0, 5], [10, 15], [1, 2])
