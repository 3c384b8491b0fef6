import numpy as np
import pandas as pd
import pvlib
import pytest
from pytest import approx

from hems.core.sun import position

PLACES = [(48.2, 16.4), (-33.9, 151.2), (1.3, -78.5), (69.6, 18.9)]
SECONDS = np.random.default_rng(0).integers(1.0e9, 2.5e9, 400)
TIMES = pd.to_datetime(SECONDS, unit="s", utc=True)


@pytest.mark.parametrize("place", PLACES)
def test_the_sun_stands_within_a_fiftieth_of_a_degree_of_where_pvlib_has_it(place):
    sun, known = position(SECONDS, place), pvlib.solarposition.spa_python(TIMES, *place)
    zenith = np.arccos(sun.up)
    assert np.degrees(zenith) == approx(known.zenith.to_numpy(), abs=0.02)
    around = (sun.azimuth_deg - known.azimuth.to_numpy() + 180) % 360 - 180
    assert np.abs(around * np.sin(zenith)).max() < 0.02


def test_its_strength_follows_its_distance():
    known = pvlib.irradiance.get_extra_radiation(TIMES, 1361, method="nrel")
    assert position(SECONDS, PLACES[0]).normal_w_m2 == approx(known.to_numpy(), rel=5e-4)
