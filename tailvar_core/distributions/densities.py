"""Log densities at location 0 and scale 1, for the inner loop of a likelihood search.

SciPy's logpdf expands each shape to the sample's size before it takes gamma functions, which was most of a fit's time.
Everything that is reported comes from SciPy, and tests hold these to it.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy

_LOG_ROOT_2PI = 0.5 * np.log(2 * np.pi)
_LOG_2 = np.log(2)


def _t(x: Any, df: Any) -> Any:
    return -scipy.special.betaln(df / 2, 0.5) - 0.5 * np.log(df) - (df + 1) / 2 * np.log1p(x * x / df)


def _logistic(x: Any) -> Any:
    size = np.abs(x)
    return -size - 2 * np.log1p(np.exp(-size))


def _gumbel_min(x: Any) -> Any:
    return x - np.exp(x)


def _normal(x: Any) -> Any:
    return -x * x / 2 - _LOG_ROOT_2PI


def _of_log(density: Callable[[Any], Any], x: Any, power: Any) -> Any:
    """The density of X when power·log X has `density`."""
    log = np.log(x)
    return np.log(np.abs(power)) - log + density(power * log)


def _gamma(x: Any, shape: Any) -> Any:
    return (shape - 1) * np.log(x) - x - scipy.special.gammaln(shape)


def _johnson_su(x: Any, gamma: Any, delta: Any) -> Any:
    return np.log(delta) - 0.5 * np.log1p(x * x) + _normal(gamma + delta * np.arcsinh(x))


# By SciPy's name for the family, with SciPy's shapes.
LOG_DENSITIES: dict[str, Callable[..., Any]] = {
    "t": _t,
    "gennorm": lambda x, shape: np.log(shape / 2) - scipy.special.gammaln(1 / shape) - np.abs(x) ** shape,
    "logistic": _logistic,
    "cauchy": lambda x: -np.log(np.pi) - np.log1p(x * x),
    "hypsecant": lambda x: np.log(2 / np.pi) - np.abs(x) - np.log1p(np.exp(-2 * np.abs(x))),
    "skewnorm": lambda x, shape: _LOG_2 + _normal(x) + scipy.special.log_ndtr(shape * x),
    "johnsonsu": _johnson_su,
    "gumbel_l": _gumbel_min,
    "gumbel_r": lambda x: _gumbel_min(-x),
    "invweibull": lambda x, shape: _of_log(_gumbel_min, x, -shape),
    "weibull_min": lambda x, shape: _of_log(_gumbel_min, x, shape),
    "fisk": lambda x, shape: _of_log(_logistic, x, shape),
    "lognorm": lambda x, sigma: _of_log(_normal, x, 1 / sigma),
    "rayleigh": lambda x: np.log(x) - x * x / 2,
    "gamma": _gamma,
    "chi2": lambda x, df: _gamma(x / 2, df / 2) - _LOG_2,
    "beta": lambda x, a, b: (a - 1) * np.log(x) + (b - 1) * np.log1p(-x) - scipy.special.betaln(a, b),
    "triang": lambda x, mode: _LOG_2 + np.log(np.minimum(x / mode, (1 - x) / (1 - mode))),
}

# The median, or close to it, of the families that start at a minimum.
MIDDLES: dict[str, Callable[..., Any]] = {
    "invweibull": lambda shape: _LOG_2 ** (-1 / shape),
    "weibull_min": lambda shape: _LOG_2 ** (1 / shape),
    "fisk": lambda shape: 1.0,
    "lognorm": lambda sigma: 1.0,
    "rayleigh": lambda: np.sqrt(2 * _LOG_2),
    "gamma": lambda shape: shape * np.exp(-1 / (3 * shape)),
    "chi2": lambda df: df * np.exp(-2 / (3 * df)),
}
