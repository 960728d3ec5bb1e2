"""The uncertainty of an extreme-value VaR, by the bootstrap."""

from collections.abc import Callable

import numpy as np

from tailvar_core.methods.model import Record

RESAMPLES = 1000
_VALUES_AT_ONCE = 200_000


def resampled(sample: np.ndarray, fit: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """`fit` on rows drawn from the sample with replacement, stacked along the last axis. The seed is fixed."""
    generator = np.random.default_rng(0)
    rows = max(_VALUES_AT_ONCE // len(sample), 1)
    sizes = [min(rows, RESAMPLES - done) for done in range(0, RESAMPLES, rows)]
    return np.concatenate([fit(generator.choice(sample, (size, len(sample)))) for size in sizes], axis=-1)


def interval(estimates: np.ndarray) -> Record:
    """The standard error and the central 95% of the resampled VaRs."""
    estimates = estimates[np.isfinite(estimates)]
    if len(estimates) < RESAMPLES / 2:
        return {}
    lower, upper = np.quantile(estimates, [0.025, 0.975]).tolist()
    return {"var_se": float(estimates.std(ddof=1)), "var_lower": lower, "var_upper": upper}
