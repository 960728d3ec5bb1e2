"""Reproducible uniform draws: random, Latin hypercube and Sobol."""

import warnings
from functools import lru_cache

import numpy as np
import scipy

_EDGE = 2.0**-53
_REPLICATES = 30
_LARGEST_CACHED = 100_000


def inside(uniforms: np.ndarray) -> np.ndarray:
    """Away from 0 and 1, where quantiles are infinite."""
    return np.clip(uniforms, _EDGE, 1 - _EDGE)


def draw_column(generator: np.random.Generator, trials: int, stratified: bool) -> np.ndarray:
    draws = generator.random(trials)
    return inside((generator.permutation(trials) + draws) / trials if stratified else draws)


def sobol_points(engine: "scipy.stats.qmc.Sobol", trials: int) -> np.ndarray:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # it prefers a power of two, but the user chooses the trials
        return inside(engine.random(trials) + 2.0**-31)


def uniforms(trials: int, dimensions: int, sampling: str, seed: int | tuple[int, ...]) -> np.ndarray:
    """An array of shape (dimensions, trials)."""
    generator = np.random.default_rng(seed)
    if sampling == "sobol":
        return sobol_points(scipy.stats.qmc.Sobol(dimensions, seed=generator), trials).T
    return np.array([draw_column(generator, trials, sampling == "lhs") for _ in range(dimensions)])


def sorted_uniforms(trials: int, sampling: str, seed: int) -> np.ndarray:
    return (_sorted_cached if trials <= _LARGEST_CACHED else _sorted)(trials, sampling, seed)


def _sorted(trials: int, sampling: str, seed: int) -> np.ndarray:
    draws = np.sort(uniforms(trials, 1, sampling, seed)[0])
    draws.flags.writeable = False
    return draws


_sorted_cached = lru_cache(maxsize=16)(_sorted)


def replicate_percentiles(trials: int, sampling: str, seed: int, probability: float) -> np.ndarray:
    """The same percentile of the uniforms under other seeds; their spread gives the sampling error."""
    size = min(trials, _LARGEST_CACHED)
    found = np.array(
        [np.quantile(uniforms(size, 1, sampling, (seed, run)), probability) for run in range(1, _REPLICATES + 1)]
    )
    # Past that size the error is scaled by its known rate instead of drawn again.
    shrink = (size / trials) ** (0.5 if sampling == "random" else 1)
    return probability + (found - probability) * shrink


def bracket(count: int, probability: float) -> tuple[int, int, float]:
    """Excel's PERCENTILE.INC of sorted values: the two neighbouring positions and the upper one's weight."""
    position = (count - 1) * probability
    if abs(position - round(position)) < 1e-9:
        position = round(position)
    low = int(position)
    return low, min(low + 1, count - 1), position - low


def sorted_percentile(ordered: np.ndarray, probability: float) -> np.ndarray:
    """PERCENTILE.INC along the last axis, which is already sorted."""
    low, high, weight = bracket(ordered.shape[-1], probability)
    return ordered[..., low] + weight * (ordered[..., high] - ordered[..., low])


def mean_beyond(values: np.ndarray, level: np.ndarray, weights: np.ndarray | float = 1.0) -> np.ndarray:
    """The mean of each row's values above its level; the level itself where none is."""
    beyond = (values > level[..., None]) * weights
    total = beyond.sum(axis=-1)
    return np.where(total > 0, (values * beyond).sum(axis=-1) / np.where(total > 0, total, 1), level)
