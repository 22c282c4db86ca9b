"""A regular latitude-longitude grid."""

from dataclasses import dataclass

import numpy as np

from emisgrid._base.arrays import Array

EARTH_RADIUS = 6_371_007.2  # m; the sphere with the area of the WGS 84 ellipsoid


@dataclass(frozen=True)
class Grid:
    """Rows run south to north. Longitudes only rise, so they pass 180 across the date line."""

    west: float
    south: float
    lon_step: float
    lat_step: float
    columns: int
    rows: int

    @property
    def lon_edges(self) -> Array:
        return self.west + self.lon_step * np.arange(self.columns + 1)

    @property
    def lat_edges(self) -> Array:
        return self.south + self.lat_step * np.arange(self.rows + 1)

    @property
    def lon(self) -> Array:
        return self.west + self.lon_step * (np.arange(self.columns) + 0.5)

    @property
    def lat(self) -> Array:
        return self.south + self.lat_step * (np.arange(self.rows) + 0.5)

    @property
    def row_area(self) -> Array:
        """Area of one cell in each row, m2."""
        band: Array = np.diff(np.sin(np.radians(self.lat_edges)))
        return band * float(EARTH_RADIUS**2 * np.radians(self.lon_step))
