"""The error indicator: a Gaussian process's mean plus three standard deviations, given the residual.

The kernel is linear plus white noise. Online residuals lie far beyond the calibrated ones, where a kernel
that decays would fall back to its prior and never object. With a linear kernel the posterior has a closed
form of five numbers: intercept, slope, and the centre, floor and curvature of the variance's parabola.
"""

import warnings

import numpy as np

from bladerom.core.arrays import Floats
from bladerom.core.compiled import serial

UNCALIBRATED = np.array([0.0, 1.0, 0.0, 0.0, 0.0])
_MOST_SAMPLES = 300


def calibrate(residuals: Floats, errors: Floats) -> Floats:
    """Regresses (samples,) errors on (samples,) residuals. The slope is at least 1: the error of a fit is
    not expected to be smaller away from its points than on them."""
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.gaussian_process import GaussianProcessRegressor, kernels

    # Errors above 1 come from a nearly zero norm, and would make the indicator object to everything.
    usable = np.flatnonzero(np.isfinite(residuals) & (errors <= 1))
    usable = usable[:: len(usable) // _MOST_SAMPLES + 1]
    residuals, errors = residuals[usable], errors[usable]
    if len(usable) < 3 or np.ptp(residuals) < 1e-12 or np.ptp(errors) < 1e-12:
        return UNCALIBRATED + [errors.max(initial=0.0), 0, 0, 0, 0]  # noqa: RUF005

    unit = residuals.max()
    kernel = kernels.ConstantKernel() * kernels.DotProduct(sigma_0_bounds="fixed") + kernels.WhiteKernel()
    process = GaussianProcessRegressor(kernel, normalize_y=True)
    with warnings.catch_warnings():
        # A hyperparameter at its bound only means that the data are very clean, or pure noise.
        warnings.simplefilter("ignore", ConvergenceWarning)
        process.fit(residuals[:, None] / unit, errors)
    mean, deviation = process.predict(np.array([[-1.0], [0.0], [1.0]]), return_std=True)
    below, middle, above = deviation**2
    curvature = max((above + below) / 2 - middle, 1e-300)
    centre = np.clip((below - above) / (4 * curvature), 0, 1)
    floor = max(middle - curvature * centre**2, 0.0)
    slope = max((mean[2] - mean[1]) / unit, 1.0)
    return np.array([mean[1], slope, centre * unit, floor, curvature / unit**2])


@serial
def indicate(parameters: Floats, residuals: Floats) -> Floats:
    """(n, 5), (n,) -> (n,) indicators, which never decrease as the residuals grow."""
    indicators = np.full(len(residuals), np.inf)
    for i, residual in enumerate(residuals):
        intercept, slope, centre, floor, curvature = parameters[i]
        if residual < np.inf:
            variance = floor + curvature * max(residual - centre, 0.0) ** 2
            indicators[i] = max(intercept + slope * residual + 3 * np.sqrt(variance), 0.0)
    return indicators
