"""What each format calls its fields, and a day of them as a NetCDF file."""

from collections.abc import Iterator
from datetime import UTC, date, datetime
from pathlib import Path

import netCDF4
import numpy as np

from emisgrid import __version__
from emisgrid._base.arrays import Array
from emisgrid._export.hours import Fields
from emisgrid._results.basis import Basis

# MEGAN 2.1's factors for temperate trees (Guenther et al. 2012), lumped as GEOS-Chem's three monoterpenes:
# the pinenes, sabinene and carene; limonene; and myrcene, ocimene and the rest.
_LUMPS = ("MTPA", "LIMO", "MTPO")
_LUMP_FACTORS = {
    "needleleaf_evergreen": (1030, 100, 320),
    "needleleaf_deciduous": (830, 130, 290),
    "broadleaf_evergreen": (610, 80, 300),
    "broadleaf_deciduous": (610, 80, 300),
}


def fields_of(kind: str, basis: Basis, model: str) -> Fields:
    compounds = [compound for name, compound in basis.emissions.weights if name == model]
    whole = np.ones(len(basis.species))
    if kind == "cf":
        return {compound: (compound, whole) for compound in compounds}
    fields = {"ISOP": ("isoprene", whole)} if "isoprene" in compounds else {}
    if "monoterpenes" in compounds:
        factors = np.array([_LUMP_FACTORS[one.functional_type] for one in basis.species])
        shares = factors.T / factors.sum(axis=1)
        fields |= {name: ("monoterpenes", share) for name, share in zip(_LUMPS, shares, strict=True)}
    return fields


def write_day(
    path: Path, kind: str, basis: Basis, model: str, fields: Fields, day: date, values: Array
) -> None:
    """`values` is (field, hour, cell). The grid is cropped to the forest, plus a cell all round."""
    inputs, is_cf = basis.inputs, kind == "cf"
    grid, notes = inputs.grid, "\n".join(basis.warnings)
    rows = np.arange(max(inputs.row.min() - 1, 0), min(inputs.row.max() + 2, grid.rows))
    columns = np.arange(max(inputs.column.min() - 1, 0), min(inputs.column.max() + 2, grid.columns))
    axes = {
        # HEMCO takes a stamp as the start of its hour.
        "time": (np.arange(25), "T", f"hours since {day} 00:00:00", "time"),
        "lat": (grid.lat_edges[rows[0] : rows[-1] + 2], "Y", "degrees_north", "latitude"),
        "lon": (grid.lon_edges[columns[0] : columns[-1] + 2], "X", "degrees_east", "longitude"),
    }
    with netCDF4.Dataset(path, "w", format="NETCDF4_CLASSIC") as file:
        file.setncatts(
            {
                "Conventions": "CF-1.11" if is_cf else "COARDS",
                "title": f"Hourly emission from forests: {basis.config.name}, {model}",
                "history": f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ} written by emisgrid {__version__}",
                "comment": f"Means over each hour and the whole cell, of the forest alone.\n{notes}",
            }
        )
        if is_cf:
            file.createDimension("bounds", 2)
        for name, (edges, axis, units, standard_name) in axes.items():
            file.createDimension(name, None if name == "time" else len(edges) - 1)
            variable = file.createVariable(name, "f8", (name,))
            variable.setncatts(
                {"axis": axis, "units": units, "standard_name": standard_name, "long_name": standard_name}
            )
            variable[:] = edges[:-1] if name == "time" and not is_cf else (edges[:-1] + edges[1:]) / 2
            if is_cf:
                variable.bounds = f"{name}_bounds"
                file.createVariable(variable.bounds, "f8", (name, "bounds"))[:] = np.c_[edges[:-1], edges[1:]]
        file["time"].setncatts({"calendar": "standard", "units_metadata": "leap_seconds: none"})
        for (name, (compound, _)), by_cell in zip(fields.items(), values, strict=True):
            variable = file.createVariable(
                name, "f4", tuple(axes), zlib=True, complevel=1, significant_digits=5
            )
            variable.setncatts(
                {"long_name": f"emission of {name}", "units": "kg m-2 s-1" if is_cf else "kg/m2/s"}
            )
            if is_cf:
                variable.standard_name = f"tendency_of_atmosphere_mass_content_of_{compound}_due_to_emission"
                variable.cell_methods = "time: mean area: mean"
            gridded = np.zeros((24, len(rows), len(columns)), np.float32)
            gridded[:, inputs.row - rows[0], inputs.column - columns[0]] = by_cell
            variable[:] = gridded


def hemco_lines(folder: Path, fields: Fields, years: range) -> Iterator[str]:
    yield "# For the BASE EMISSIONS of HEMCO_Config.rc. Forests only, which MEGAN would count again.\n"
    times = f"{years[0]}-{years[-1]}/1-12/1-31/0-23"
    for name in fields:
        yield f"0 EMISGRID_{name} {folder}/emisgrid_$YYYY$MM$DD.nc {name} {times} E xy kg/m2/s {name} - 1 1\n"
