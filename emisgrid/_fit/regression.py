"""Least squares, with intervals that allow for autocorrelated and uneven errors."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy import fft, optimize, stats

from emisgrid._base.arrays import Array

FEWEST_ROWS = 8


@dataclass(frozen=True)
class Fit:
    parameters: dict[str, tuple[float, float, float]]  # the estimate, and its 95 % interval
    rows: int
    r2: float  # squared correlation
    rmse: float
    aic: float


def fit_curve(curve: Callable[..., Array], measured: Array, start: Mapping[str, float]) -> Fit | None:
    """Fit `curve(*parameters)` to rows in order of time. None if the data cannot settle the parameters.

    The covariance is a sandwich whose filling is the equal-weighted cosine estimator (Lazarus et al. 2018),
    with Student's t for its few terms. It assumes nothing about the errors' variance or their memory,
    except that the memory is short beside the record.
    """
    rows, count = len(measured), len(start)
    if rows < FEWEST_ROWS + count - 1 or np.ptp(measured) == 0:
        return None
    with np.errstate(over="ignore", invalid="ignore"):
        found = optimize.least_squares(lambda p: curve(*p) - measured, list(start.values()), x_scale="jac")
    lengths = np.linalg.norm(found.jac, axis=0)
    if not found.success or not lengths.all() or np.linalg.cond(found.jac / lengths) > 1e6:
        return None
    influence = np.linalg.pinv(found.jac).T * found.fun[:, None]
    terms = max(2, int(0.4 * np.sqrt(rows)))
    slow = fft.dct(influence, axis=0, norm="ortho")[1 : terms + 1]
    margin = stats.t.ppf(0.975, terms) * np.sqrt(rows * (slow**2).mean(axis=0) * rows / (rows - count))
    parameters = {name: (x, x - m, x + m) for name, x, m in zip(start, found.x, margin, strict=True)}
    variance, fitted = max(float(np.mean(found.fun**2)), 1e-300), measured + found.fun
    r2 = np.corrcoef(fitted, measured)[0, 1] ** 2 if np.ptp(fitted) > 0 else 0.0
    return Fit(parameters, rows, float(r2), variance**0.5, rows * float(np.log(variance)) + 2 * count)
