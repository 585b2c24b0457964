"""Lengths and distances in metres, whatever the coordinate system.

A projection is trusted if its scale, in every direction and all over the layer, is within `MAX_DISTORTION` of
1. Lengths are then plain ones, converted to metres. Otherwise, and for degrees, they are geodesic.

Searches for what is near need a plane. Where lengths are geodesic, that is the stereographic projection about
the layer's centre. It keeps angles, and its scale is right to 0.6% at 1,000 km from there.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from mfbc.errors import InputError
from mfbc.graph.lines.polylines import Polylines
from mfbc.runtime.arrays import Floats, Offsets
from mfbc.runtime.once import cached_property

# UTM and national grids stay below this within their areas. Web Mercator is above it even on the equator.
MAX_DISTORTION = 0.005
SAMPLED_POINTS = 200  # The scale is measured at about this many of the layer's points.
PROBE_METRES = 10.0
# The noise in a length, as a share of the largest coordinate: 30 rounding errors, or 40 nm in UTM.
NOISE_SHARE = 7e-15
# A point that comes back farther than this from a trip to degrees lies outside its projection.
MAX_ROUND_TRIP_METRES = 100.0
# A layer whose steps are shorter than this, and whose coordinates could be degrees, is not in metres or feet.
MIN_PROJECTED_STEP = 0.02


def on_arrays(function: Callable[..., Any], *arrays: Floats) -> list[Floats]:
    """Call a function of pyproj. Under an older NumPy it would take an array of one for a number."""
    given = (array.tolist() if len(array) == 1 else array for array in arrays)
    return [np.asarray(result) for result in function(*given)]


class Ground:
    """Measures in a coordinate system, near the points `xy`. Without a system, units stand for metres.

    `crs` is pyproj's, or None. Coordinates that cannot be in it are refused.
    """

    def __init__(self, crs: Any, xy: Floats) -> None:
        # GeoPackage has two systems that say that there is none.
        self.crs: Any = None if crs is None or crs.name.lower().startswith("undefined") else crs.to_2d()
        self.is_geodesic, self._factor, self.note = False, 1.0, "lengths in the layer's own units"
        if self.crs is None:
            return
        axis = self.crs.axis_info[0]
        self._factor = axis.unit_conversion_factor  # To metres, or to radians.
        extremes = np.concatenate([xy.argmin(axis=0), xy.argmax(axis=0)])
        self._sample = np.concatenate([xy[extremes], xy[:: len(xy) // SAMPLED_POINTS + 1]])
        if self.crs.is_geocentric:
            raise InputError(f"{self.name} is centred on the Earth, and is no system for a map")
        if self.crs.is_geographic:
            self.check(self._sample)
            self.is_geodesic, self.note = True, f"geodesic lengths in metres, from degrees in {self.name}"
            return
        unit = "metres" if self._factor == 1 else f"metres, converted from {axis.unit_name}"
        self.note = f"lengths in {unit}, as drawn in {self.name}"
        if self.crs.is_projected:
            self.check(self._sample)
            self._refuse_degrees(xy)
            if (distortion := self._distortion()) > MAX_DISTORTION:
                self.is_geodesic = True
                self.note = f"geodesic lengths in metres, as {self.name} is off by {distortion:.1%} here"

    @property
    def name(self) -> str:
        """The system's name for a message."""
        if self.crs.name != "unknown":
            return str(self.crs.name)
        operation = self.crs.coordinate_operation
        return operation.name if operation and operation.name != "unknown" else "its own system"

    def check(self, xy: Floats) -> None:
        """Refuse points that cannot be in the system."""
        if self.crs is None or not (self.crs.is_geographic or self.crs.is_projected):
            return
        longitude, latitude = self._degrees(xy)
        fits = (np.abs(longitude) <= 360) & (np.abs(latitude) <= 90)
        if self.crs.is_projected and fits.all():
            back = on_arrays(partial(self._to_degrees.transform, direction="INVERSE"), longitude, latitude)
            fits = np.hypot(*(np.column_stack(back) - xy).T) * self._factor <= MAX_ROUND_TRIP_METRES
        for x, y in xy[~fits][:1]:
            kind = "are no longitude and latitude" if self.crs.is_geographic else "lie outside it"
            raise InputError(
                f"the coordinate system is said to be {self.name}, but the coordinates ({x:.10g}, {y:.10g}) "
                f"{kind}; assign the right system to the layer"
            )

    def line_lengths(self, lines: Polylines) -> Floats:
        """Return the metres of each line, without the noise that the rounding of its coordinates adds.

        That noise would break the ties of a planned grid, and decide which pairs lie at a cutoff. So lengths
        that differ by no more are made equal, and a length that close to whole millimetres becomes that.
        """
        lengths = lines.totals(self.segment_lengths(lines.xy, lines.segments()))
        magnitude = self.crs.get_geod().a if self.is_geodesic else np.abs(lines.xy).max() * self._factor
        noise, order = NOISE_SHARE * magnitude, np.argsort(lengths)
        is_first = np.diff(lengths[order], prepend=-np.inf) > noise
        lengths[order] = lengths[order][is_first][np.cumsum(is_first) - 1]
        rounded = lengths.round(3)
        return np.where((np.abs(rounded - lengths) <= noise) & (rounded > 0), rounded, lengths)

    def segment_lengths(self, xy: Floats, segments: Offsets) -> Floats:
        """Return the metres from each point in `segments` to the point after it."""
        if not self.is_geodesic:
            return np.hypot(*(xy[segments + 1] - xy[segments]).T) * self._factor
        longitude, latitude = self._degrees(xy)
        ends = (each[points] for points in (segments, segments + 1) for each in (longitude, latitude))
        return on_arrays(self.crs.get_geod().inv, *ends)[2]

    def to_plane(self, xy: Floats) -> Floats:
        """Return the points' places in a plane whose unit is the metre, and whose y points about north."""
        if not self.is_geodesic:
            return xy * self._factor
        return np.column_stack(on_arrays(self._stereographic, *self._degrees(xy)))

    @cached_property
    def _to_degrees(self) -> Any:
        import pyproj

        # The same ellipsoid and no change of datum, so PROJ needs no grid files.
        ellipsoid = self.crs.ellipsoid
        meridian = np.degrees(
            self.crs.prime_meridian.longitude * self.crs.prime_meridian.unit_conversion_factor
        )
        degrees = {
            "proj": "longlat",
            "a": ellipsoid.semi_major_metre,
            "b": ellipsoid.semi_minor_metre,
            "pm": meridian,
        }
        try:
            return pyproj.Transformer.from_crs(self.crs, degrees, always_xy=True)
        except pyproj.exceptions.ProjError as error:
            raise InputError(f"lengths cannot be measured in {self.name}: {error}") from None

    @cached_property
    def _stereographic(self) -> Any:
        import pyproj

        longitude, latitude = self._degrees(self._sample)
        # The mean direction is right across the 180th meridian too.
        centre = np.degrees(np.angle(np.exp(1j * np.radians(longitude)).mean()))
        geod = self.crs.get_geod()
        return pyproj.Proj(proj="stere", lon_0=centre, lat_0=np.median(latitude), a=geod.a, b=geod.b)

    def _degrees(self, xy: Floats) -> tuple[Floats, Floats]:
        if self.crs.is_geographic:
            scale = round(np.degrees(self._factor), 12)
            return xy[:, 0] * scale, xy[:, 1] * scale
        longitude, latitude = on_arrays(self._to_degrees.transform, *xy.T)
        return longitude, latitude

    def _distortion(self) -> float:
        """Return the greatest relative error of a short plain length, in four directions from each sample."""
        angles = np.radians([0, 45, 90, 135])
        steps = np.column_stack([np.cos(angles), np.sin(angles)]) * PROBE_METRES / self._factor
        here = np.repeat(self._sample, len(steps), axis=0)
        there = (self._sample[:, None] + steps).reshape(-1, 2)
        metres = self.crs.get_geod().inv(*self._degrees(here), *self._degrees(there))[2]
        with np.errstate(divide="ignore"):
            return float(np.nanmax(np.abs(PROBE_METRES / metres - 1)))

    def _refuse_degrees(self, xy: Floats) -> None:
        if (np.abs(xy) > (180, 90)).any():
            return
        steps = np.hypot(*np.diff(xy, axis=0).T)
        if steps.any() and np.median(steps[steps > 0]) < MIN_PROJECTED_STEP:
            raise InputError(
                f"the coordinate system is said to be {self.name}, but coordinates such as "
                f"({xy[0, 0]:.10g}, {xy[0, 1]:.10g}) look like degrees; assign the right system to the layer"
            )
