"""Fitting a GARCH model by the quickest estimator that covers it."""

import numpy as np

from tailvar_core.inputs.checks import require_observations
from tailvar_core.volatility.filter import Filter
from tailvar_core.volatility.garch_fast import fit_fast
from tailvar_core.volatility.garch_general import fit_general
from tailvar_core.volatility.robust import fit_robust
from tailvar_core.volatility.spec import FEWEST_RETURNS, GarchSpec


def fit_garch(returns: np.ndarray, spec: GarchSpec) -> Filter:
    least = FEWEST_RETURNS + max((0, *spec.ar, *spec.ma)) - (spec.ar == (1,))
    require_observations(returns.shape[1], least)
    if spec.vol == "robust":
        return fit_robust(returns, spec.constant)
    return fit_fast(returns, spec) if spec.is_compiled else fit_general(returns, spec)


def compile_kernels() -> None:
    """Fill Numba's disk cache, so that no formula waits for the compiler."""
    returns = np.random.default_rng(0).standard_normal((1, 2 * FEWEST_RETURNS))
    fit_garch(returns, GarchSpec())
    fit_garch(returns, GarchSpec(vol="robust"))
