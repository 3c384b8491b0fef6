"""Where the sun stands, from its mean orbit. Refraction is left out."""

from dataclasses import dataclass

import numpy as np

from hems.core.arrays import Array
from hems.core.timeline import DAY

_J2000 = 946_728_000.0  # noon on 1 January 2000
_SOLAR_CONSTANT_W_M2 = 1361.0


@dataclass(frozen=True)
class Sun:
    """The unit vector from a place towards the sun. Each array has the shape of the times."""

    east: Array
    north: Array
    up: Array
    """The cosine of the zenith angle; negative at night."""
    normal_w_m2: Array
    """Its irradiance above the atmosphere, normal to the beam."""

    @property
    def azimuth_deg(self) -> Array:
        """Clockwise from north."""
        return np.asarray(np.degrees(np.arctan2(self.east, self.north)) % 360)

    def incidence(self, tilt_deg: float, azimuth_deg: float) -> Array:
        """The cosine of its angle to a plane's normal; 0 behind the plane and at night."""
        tilt, azimuth = np.radians(tilt_deg), np.radians(azimuth_deg)
        ahead = self.east * np.sin(azimuth) + self.north * np.cos(azimuth)
        return np.where(self.up > 0, np.maximum(self.up * np.cos(tilt) + ahead * np.sin(tilt), 0), 0.0)


def position(seconds: Array, place: tuple[float, float]) -> Sun:
    """The sun at Unix times, seen from a latitude and longitude in degrees."""
    days, latitude = (seconds - _J2000) / DAY, np.radians(place[0])
    anomaly = np.radians(357.528 + 0.9856003 * days)
    ecliptic = np.radians(280.460 + 0.9856474 * days + 1.915 * np.sin(anomaly) + 0.020 * np.sin(2 * anomaly))
    obliquity = np.radians(23.439 - 4e-7 * days)
    declination = np.arcsin(np.sin(obliquity) * np.sin(ecliptic))
    ascension = np.arctan2(np.cos(obliquity) * np.sin(ecliptic), np.cos(ecliptic))
    hour_angle = np.radians(280.46062 + 360.98564737 * days + place[1]) - ascension
    polar, meridian = np.sin(declination), np.cos(declination) * np.cos(hour_angle)
    distance_au = 1.00014 - 0.01671 * np.cos(anomaly) - 0.00014 * np.cos(2 * anomaly)
    return Sun(
        east=-np.cos(declination) * np.sin(hour_angle),
        north=polar * np.cos(latitude) - meridian * np.sin(latitude),
        up=polar * np.sin(latitude) + meridian * np.cos(latitude),
        normal_w_m2=_SOLAR_CONSTANT_W_M2 / distance_au**2,
    )
