"""A regular latitude-longitude grid."""

from dataclasses import dataclass

import numpy as np

from emisgrid._base.arrays import Array
from emisgrid._config.land import GridSection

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

    @classmethod
    def from_section(cls, section: GridSection) -> "Grid":
        west, south, _, north = section.bbox
        columns, rows = section.shape
        return cls(west, south, section.width / columns, (north - south) / rows, columns, rows)

    @property
    def size(self) -> int:
        return self.rows * self.columns

    def locate(self, lon: Array, lat: Array) -> Array:
        """The flat index (row * columns + column) of the cell that holds each point; -1 outside the grid."""
        with np.errstate(invalid="ignore"):  # a projection gives infinity beyond its domain
            column = np.floor((lon - self.west + 1e-9) % 360 / self.lon_step)
            row = np.floor((lat - self.south + 1e-9) / self.lat_step)
            inside = (column < self.columns) & (row >= 0) & (row < self.rows)
            return np.where(inside, row * self.columns + column, -1).astype(np.int64)

    def centres(self, flat: Array) -> tuple[Array, Array]:
        """Longitude and latitude of cells given by flat index."""
        return self.lon[flat % self.columns], self.lat[flat // self.columns]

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
