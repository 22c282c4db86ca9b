"""Read enclosure data, and fit each algorithm that its columns allow."""

import re
from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np

from emisgrid import leaf
from emisgrid._base.arrays import Array
from emisgrid._base.errors import EmisgridError
from emisgrid._fit.regression import Fit, fit_curve
from emisgrid._tables import Table, read_table

NAMES = {
    "temperature": ("leaf_temperature", "t_leaf", "leaf_temp", "temperature", "temp", "t"),
    "light": ("ppfd", "par", "light", "q"),
    "ozone": ("ozone", "o3"),
    "species": ("species",),
    "emission": ("emission", "emission_rate", "e", "flux", "rate"),
}
# The units that a column may state, each with its scale and offset to the first.
_UNITS: dict[str, dict[str, tuple[float, float]]] = {
    "temperature": {"c|degc|celsius": (1, 0), "k": (1, -273.15)},
    "light": {"umol(photons)?m-?2s-?1?|uem-?2s-?1?": (1, 0)},
    "ozone": {"ppbv?|nmolmol-?1?": (1, 0)},
    "emission": {
        "ugg(dw)?-?1?hr?-?1?": (1, 0),
        "ngg(dw)?-?1?hr?-?1?": (1e-3, 0),
        "ugcg(dw)?-?1?hr?-?1?": (1 / 0.8816, 0),
    },
}
_RANGES = {
    "temperature": (-40, 65, "°C, or K with (K) after the column's name"),
    "light": (-50, 3500, "µmol m-2 s-1"),
    "ozone": (0, 1000, "ppbv"),
    "emission": (-100, 1000, "µg of compound g-1 h-1, or state ng/g/h or µgC/g/h after the column's name"),
}

Data = dict[str, Array]


def read_enclosure(path: Path, compound: str, columns: Mapping[str, str]) -> dict[str, Data]:
    """Each species' rows, in the file's order; the species is "" if no column names it. Gaps are NaN."""
    if unknown := columns.keys() - NAMES.keys():
        raise EmisgridError(f"--column {unknown.pop()}: the quantities are {', '.join(NAMES)}.")
    names = NAMES | {"emission": (compound, compound.removesuffix("s"), *NAMES["emission"])}
    names |= {quantity: (name,) for quantity, name in columns.items()}
    table = read_table(path, expect=[name for aliases in names.values() for name in aliases])
    needed = {"temperature", "emission", *columns}
    found = {
        key: table.require(*aliases) if key in needed else table.find(*aliases)
        for key, aliases in names.items()
    }
    data = {quantity: _numbers(table, column, quantity) for quantity in _UNITS if (column := found[quantity])}
    typed = table.text(found["species"]) if found["species"] else [""] * len(table)
    species = np.array([" ".join(name.split()) for name in typed])
    if found["species"] and "" in species:
        raise table.error(
            species.tolist().index(""), found["species"], "is blank. Name the species in every row."
        )
    return {
        name: {key: values[species == name] for key, values in data.items()}
        for name in dict.fromkeys(species.tolist())
    }


def _numbers(table: Table, column: str, quantity: str) -> Array:
    values, (low, high, wanted) = table.numbers(column), _RANGES[quantity]
    values = np.where(values == -9999, np.nan, values)
    unit = table.unit(column).lower().translate(str.maketrans("µμ⁻−¹²", "uu--12"))
    if unit := re.sub(r"[^a-z0-9-]", "", unit):
        known = [change for pattern, change in _UNITS[quantity].items() if re.fullmatch(pattern, unit)]
        if not known:
            raise EmisgridError(
                f"{table.source}, column '{column}': cannot use '{table.unit(column)}'. Give {wanted}."
            )
        values = values * known[0][0] + known[0][1]
    if len(outside := np.flatnonzero((values < low) | (values > high))):
        raise table.error(int(outside[0]), column, f"is implausible. Give {wanted}.")
    return np.maximum(values, 0) if quantity == "light" else values  # a sensor reads below zero at night


def fit_enclosure(data: Data) -> dict[str, Fit]:
    """By algorithm, all on the same rows. `factor` is always the emission at 30 °C, in µg g-1 h-1."""
    whole = np.isfinite(list(data.values())).all(axis=0)
    data = {name: values[whole] for name, values in data.items()}
    t, measured = data["temperature"], data["emission"]
    level = float(np.abs(measured).mean()) if len(measured) else 1.0
    curves: dict[str, tuple[Callable[..., Array], dict[str, float]]] = {}
    if "light" in data:
        g97, s97 = (leaf.emission(model, t, data["light"]) for model in ("g97", "s97"))
        curves["g97"] = lambda factor: factor * g97, {"factor": level}
        curves["s97"] = lambda factor: factor * s97, {"factor": level}
    curves["pool"] = lambda factor: leaf.pool(t, factor), {"factor": level}
    curves["pool-beta"] = lambda factor, beta: leaf.pool(t, factor, beta), {"factor": level, "beta": 0.09}
    if "ozone" in data:  # Bourtsoukidis et al. 2012, eq. 3
        curves["ozone"] = (
            lambda factor, beta, extra, rate: (
                leaf.pool(t, factor, beta) + extra * np.exp(rate * (data["ozone"] - 40))
            ),
            {"factor": level, "beta": 0.11, "at_40_ppbv": level / 7, "per_ppbv": 0.05},
        )
    return {
        name: fit for name, (curve, start) in curves.items() if (fit := fit_curve(curve, measured, start))
    }
