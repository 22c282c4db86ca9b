"""Positions and distances on the sphere."""

import numpy as np

from emisgrid._base.arrays import Array
from emisgrid._inputs.grid import EARTH_RADIUS, Grid


def nearest(
    lon: Array, lat: Array, among_lon: Array, among_lat: Array, count: int = 1
) -> tuple[Array, Array]:
    """Distance (km, as a chord) and index of the nearest points; (point, count) if count is above 1."""
    from scipy.spatial import KDTree

    distance, index = KDTree(_position(among_lon, among_lat)).query(_position(lon, lat), count)
    return distance, index


def _position(lon: Array, lat: Array) -> Array:
    lon, lat = np.radians(lon), np.radians(lat)
    unit = np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)
    return unit * (EARTH_RADIUS / 1000)


def reach(grid: Grid) -> float:
    """km over which a cell without data may borrow from another: 50, or a cell's diagonal if that is more."""
    return max(50.0, float(np.radians(np.hypot(grid.lon_step, grid.lat_step))) * EARTH_RADIUS / 1000)
