"""Compiled AR(1)-GARCH(1,1) with normal or t innovations: Newton's method on exact derivatives.

Parameters are (μ, φ, ω, α, β, 1/ν) for returns scaled to unit variance. The search runs on (μ, φ, ω, α/(α+β), α+β,
1/ν),
where every constraint is a bound. The variance starts from the mean squared residual, as in the benchmark of
Fiorentini,
Calzolari and Panattoni (1996); with an AR term the first residual is zero, as in R's fGarch.

The recursions are kept apart from the sums, so that the sums vectorise. Second derivatives of the variance are never
stored: one backward recursion carries their weight.
"""

import math

import numpy as np
from numba import njit

# No "nnan" or "ninf": a trial point that overflows must compare as worse.
# Without forceinline, freshly compiled code and cached code differ in their last digits.
kernel = njit(
    cache=True, forceinline=True, nogil=True, error_model="numpy", fastmath={"reassoc", "contract", "arcp", "nsz"}
)

LOWER = np.array([-10.0, -0.999, 1e-8, 0.0, 0.0, 1 / 500])
UPPER = np.array([10.0, 0.999, 10.0, 1.0, 1.0, 1 / 2.05])
# (α, α+β). The first four are the usual optimum and the kinds that outliers or weak clustering add.
_COLD_STARTS = np.array(
    [
        (0.08, 0.96),
        (0.15, 0.55),
        (0.012, 0.997),
        (0.1, 0.12),
        (0.03, 0.9),
        (0.03, 0.98),
        (0.05, 0.7),
        (0.002, 0.9995),
        (0.2, 0.9),
        (0.5, 0.6),
        (0.5, 0.98),
    ]
)
_DAILY_STARTS = 4
_REACH = 10.0  # log-likelihood points
_SAME_OPTIMUM = 0.1  # in squared standard errors
_E, _Q, _H, _D_MU, _D_AR, _D_OMEGA, _D_ALPHA, _D_BETA, _L_H, _L_HH, _L_E, _L_EE, _L_EH, _L_NU, _SPARE = range(15)


@kernel
def sum_of_logs(values: np.ndarray) -> float:
    """A logarithm costs as much as the rest of a day's work, so it is taken of products of eight."""
    stride = len(values) // 8
    total = 0.0
    for i in range(stride):
        product = 1.0
        for k in range(8):
            product *= values[i + k * stride]
        total += math.log(product)
    for i in range(8 * stride, len(values)):
        total += math.log(values[i])
    return total


@kernel
def _t_constant(nu: float) -> float:
    return math.lgamma(nu / 2) - math.lgamma((nu + 1) / 2) + 0.5 * math.log(math.pi * (nu - 2))


@kernel
def _value(point: np.ndarray, y: np.ndarray, x: np.ndarray, used: np.ndarray, work: np.ndarray) -> float:
    """The negative log-likelihood. It leaves residuals and variances in `work`; q[t] is the square of e[t-1]."""
    n = len(y)
    mu, ar, omega, alpha, beta = point[0], point[1], point[2], point[3] * point[4], (1 - point[3]) * point[4]
    e, q, h, spare = work[_E], work[_Q], work[_H], work[_SPARE]
    if used[1]:
        y[0] = mu  # the first day has no lag, so its residual is zero
    start = 0.0
    for t in range(n):
        residual = y[t] - mu - ar * x[t]
        e[t] = residual
        q[t + 1] = residual * residual
        start += residual * residual
    q[0] = variance = start / n
    for t in range(n + 1):
        spare[t] = omega + alpha * q[t]
    for t in range(n + 1):
        variance = spare[t] + beta * variance
        h[t] = variance
    total = 0.5 * sum_of_logs(h[:n])
    if used[5]:
        nu = 1 / point[5]
        for t in range(n):
            spare[t] = 1 + q[t + 1] / (h[t] * (nu - 2))
        return total + (nu + 1) / 2 * sum_of_logs(spare[:n]) + n * _t_constant(nu)
    squares = 0.0
    for t in range(n):
        squares += q[t + 1] / h[t]
    return total + 0.5 * squares + 0.5 * n * math.log(2 * math.pi)


@kernel
def _dot(a: np.ndarray, b: np.ndarray, n: int) -> float:
    total = 0.0
    for t in range(n):
        total += a[t] * b[t]
    return total


@kernel
def _weights(
    point: np.ndarray, x: np.ndarray, student: bool, work: np.ndarray, gradient: np.ndarray, hessian: np.ndarray
) -> None:
    """Each day's derivatives of the likelihood by its variance and residual, and every term in ν."""
    n = len(x)
    e, q, h = work[_E], work[_Q], work[_H]
    l_h, l_hh, l_e, l_ee, l_eh, l_nu = work[_L_H], work[_L_HH], work[_L_E], work[_L_EE], work[_L_EH], work[_L_NU]
    if not student:
        for t in range(n):
            l_ee[t] = 1 / h[t]
        for t in range(n):
            l_h[t] = 0.5 * (1 - q[t + 1] * l_ee[t]) * l_ee[t]
        for t in range(n):
            l_hh[t] = (q[t + 1] * l_ee[t] - 0.5) * l_ee[t] * l_ee[t]
        for t in range(n):
            l_e[t] = e[t] * l_ee[t]
        for t in range(n):
            l_eh[t] = -l_e[t] * l_ee[t]
        return
    nu = 1 / point[5]
    k = nu - 2
    logs = sum_of_logs(work[_SPARE][:n])
    first = second = by_mu = by_ar = 0.0
    for t in range(n):
        precision = 1 / h[t]
        u = q[t + 1] * precision
        inverse = 1 / (k + u)
        slope = (nu + 1) / 2 * inverse
        bend = -slope * inverse * u
        l_h[t] = (0.5 - slope * u) * precision
        l_hh[t] = ((2 * slope + bend) * u - 0.5) * precision * precision
        l_e[t] = 2 * slope * e[t] * precision
        l_ee[t] = (2 * slope + 4 * bend) * precision
        l_eh[t] = -2 * e[t] * (slope + bend) * precision * precision
        cross = (u - 3) / 2 * inverse * inverse * precision
        l_nu[t] = -cross * u
        by_mu -= 2 * cross * e[t]
        by_ar -= 2 * cross * e[t] * x[t]
        first += inverse - 1 / k
        second += 1 / (k * k) - inverse * inverse
    step = 1e-3 * k
    above, here, below = _t_constant(nu + step), _t_constant(nu), _t_constant(nu - step)
    by_nu = 0.5 * logs + (nu + 1) / 2 * first + n * (above - below) / (2 * step)
    by_nu_twice = first + (nu + 1) / 2 * second + n * (above - 2 * here + below) / (step * step)
    gradient[5] = -nu * nu * by_nu
    hessian[5, 5] = nu**4 * by_nu_twice + 2 * nu**3 * by_nu
    for i in range(5):
        hessian[i, 5] = -nu * nu * (_dot(l_nu, work[_D_MU + i], n) + (by_mu if i == 0 else by_ar if i == 1 else 0.0))


@kernel
def _derivatives(
    point: np.ndarray, x: np.ndarray, used: np.ndarray, work: np.ndarray, gradient: np.ndarray, hessian: np.ndarray
) -> None:
    """Gradient and Hessian by (μ, φ, ω, α, β, 1/ν), after `_value` at the same point."""
    n = len(x)
    alpha, beta = point[3] * point[4], (1 - point[3]) * point[4]
    e, q, h, spare = work[_E], work[_Q], work[_H], work[_SPARE]
    d_mu, d_ar, d_omega, d_alpha, d_beta = work[_D_MU], work[_D_AR], work[_D_OMEGA], work[_D_ALPHA], work[_D_BETA]
    start_mu = start_ar = mean_x = mean_xx = 0.0
    for t in range(n):
        start_mu -= e[t]
        start_ar -= e[t] * x[t]
        mean_x += x[t]
        mean_xx += x[t] * x[t]
    start_mu, start_ar, mean_x, mean_xx = 2 * start_mu / n, 2 * start_ar / n, mean_x / n, mean_xx / n
    a, b, c, d, f = point[4] * start_mu, point[4] * start_ar, 1.0, q[0], q[0]
    for t in range(n):
        d_mu[t], d_ar[t], d_omega[t], d_alpha[t], d_beta[t] = a, b, c, d, f
        push = -2 * alpha * e[t]
        a, b, c, d, f = push + beta * a, push * x[t] + beta * b, 1 + beta * c, q[t + 1] + beta * d, h[t] + beta * f
    gradient[:] = 0
    hessian[:] = 0
    _weights(point, x, used[5], work, gradient, hessian)
    l_h, l_hh, l_e, l_ee, l_eh = work[_L_H], work[_L_HH], work[_L_E], work[_L_EE], work[_L_EH]
    # spare[t] is the weight with which anything added to tomorrow's variance reaches the likelihood.
    carried = 0.0
    for t in range(n - 1, -1, -1):
        spare[t] = carried
        carried = l_h[t] + beta * carried
    for i in range(5):
        row = work[_D_MU + i]
        slope = with_beta = with_mu = with_ar = s0 = s1 = s2 = s3 = s4 = 0.0
        for t in range(n):
            slope += l_h[t] * row[t]
            with_beta += spare[t] * row[t]
            with_mu -= l_eh[t] * row[t]
            with_ar -= l_eh[t] * row[t] * x[t]
            weight = l_hh[t] * row[t]
            s0 += weight * d_mu[t]
            s1 += weight * d_ar[t]
            s2 += weight * d_omega[t]
            s3 += weight * d_alpha[t]
            s4 += weight * d_beta[t]
        gradient[i] = slope
        for j, total in enumerate((s0 / 2 + with_mu, s1 / 2 + with_ar, s2 / 2, s3 / 2, s4 / 2 + with_beta)):
            hessian[min(i, j), max(i, j)] += total * (2 if i == j else 1)
    g_mu = g_ar = mu_mu = mu_ar = ar_ar = alpha_mu = alpha_ar = 0.0
    for t in range(n):
        g_mu -= l_e[t]
        g_ar -= l_e[t] * x[t]
        curve = l_ee[t] + 2 * alpha * spare[t]
        mu_mu += curve
        mu_ar += curve * x[t]
        ar_ar += curve * x[t] * x[t]
        alpha_mu -= spare[t] * e[t]
        alpha_ar -= spare[t] * e[t] * x[t]
    gradient[0] += g_mu
    gradient[1] += g_ar
    at_start = 2 * point[4] * carried
    hessian[0, 0] += mu_mu + at_start - (l_ee[0] + 2 * alpha * spare[0] + at_start / n if used[1] else 0.0)
    hessian[0, 1] += mu_ar + at_start * mean_x
    hessian[1, 1] += ar_ar + at_start * mean_xx
    hessian[0, 3] += 2 * alpha_mu + carried * start_mu
    hessian[1, 3] += 2 * alpha_ar + carried * start_ar
    hessian[0, 4] += carried * start_mu
    hessian[1, 4] += carried * start_ar
    for i in range(6):
        for j in range(i):
            hessian[i, j] = hessian[j, i]


@kernel
def _to_search_coordinates(point: np.ndarray, gradient: np.ndarray, hessian: np.ndarray) -> None:
    share, persistence = point[3], point[4]
    twist = gradient[3] - gradient[4]
    gradient[3], gradient[4] = persistence * twist, share * gradient[3] + (1 - share) * gradient[4]
    for i in range(6):
        a, b = hessian[i, 3], hessian[i, 4]
        hessian[i, 3], hessian[i, 4] = persistence * (a - b), share * a + (1 - share) * b
    for i in range(6):
        a, b = hessian[3, i], hessian[4, i]
        hessian[3, i], hessian[4, i] = persistence * (a - b), share * a + (1 - share) * b
    hessian[3, 4] += twist
    hessian[4, 3] += twist


@kernel
def _solve(gradient: np.ndarray, hessian: np.ndarray, free: np.ndarray, factor: np.ndarray, step: np.ndarray) -> bool:
    """Newton's step in the free coordinates, damped until the matrix is positive definite.

    True if it needed no damping.
    """
    damping = 0.0
    for _ in range(30):
        definite = True
        for i in range(6):
            for j in range(i + 1):
                total = hessian[i, j] if free[i] and free[j] else 0.0
                if i == j:
                    total += damping * (abs(total) + 1e-3) + 1e-9 if free[i] else 1.0
                for k in range(j):
                    total -= factor[i, k] * factor[j, k]
                if i == j and not total > 0:
                    definite, total = False, 1.0
                factor[i, j] = math.sqrt(total) if i == j else total / factor[j, j]
        if definite:
            break
        damping = max(4 * damping, 2e-3)
    for i in range(6):
        total = -gradient[i] if free[i] else 0.0
        for k in range(i):
            total -= factor[i, k] * step[k]
        step[i] = total / factor[i, i]
    for i in range(5, -1, -1):
        total = step[i]
        for k in range(i + 1, 6):
            total -= factor[k, i] * step[k]
        step[i] = total / factor[i, i]
    return damping == 0


@kernel
def _descend(
    point: np.ndarray,
    y: np.ndarray,
    x: np.ndarray,
    used: np.ndarray,
    work: np.ndarray,
    hessian: np.ndarray,
    known: np.ndarray,
    known_hessian: np.ndarray,
    known_value: float,
) -> float:
    """Move `point` to a local optimum and return its value; infinity if it finds none, or only the `known` one."""
    gradient, step, trial, factor, free = np.empty(6), np.empty(6), np.empty(6), np.empty((6, 6)), used.copy()
    value = _value(point, y, x, used, work)
    for _ in range(300):
        _derivatives(point, x, used, work, gradient, hessian)
        _to_search_coordinates(point, gradient, hessian)
        for i in range(6):
            free[i] = used[i] and not (
                (point[i] <= LOWER[i] and gradient[i] > 0) or (point[i] >= UPPER[i] and gradient[i] < 0)
            )
        blocked, exact = True, False
        while blocked:
            exact, blocked = _solve(gradient, hessian, free, factor, step), False
            for i in range(6):
                if free[i] and ((point[i] <= LOWER[i] and step[i] < 0) or (point[i] >= UPPER[i] and step[i] > 0)):
                    free[i], blocked = False, True
        expected, length, limiting = 0.0, 1.0, -1
        for i in range(6):
            expected -= gradient[i] * step[i]
            room = ((UPPER[i] if step[i] > 0 else LOWER[i]) - point[i]) / step[i] if step[i] != 0 else 1.0
            if room < length:
                length, limiting = room, i
        if expected < (1e-7 if exact else 1e-10):
            for i in range(6):
                point[i] = min(max(point[i] + length * step[i], LOWER[i]), UPPER[i])
            return value - expected / 2
        if exact and known_value <= value:
            distance = 0.0
            for i in range(6):
                for j in range(6):
                    distance += (point[i] + step[i] - known[i]) * known_hessian[i, j] * (point[j] + step[j] - known[j])
            if 0 <= distance < _SAME_OPTIMUM and abs(point[4] + step[4] - known[4]) < 0.02:
                return np.inf
        for attempt in range(40):
            for i in range(6):
                trial[i] = min(max(point[i] + length * step[i], LOWER[i]), UPPER[i])
            if attempt == 0 and limiting >= 0:
                trial[limiting] = UPPER[limiting] if step[limiting] > 0 else LOWER[limiting]
            reached = _value(trial, y, x, used, work)
            if reached <= value - 0.1 * length * expected + 1e-11:
                break
            length *= 0.4
        else:
            return value if expected < 1e-4 else np.inf
        value = reached
        for i in range(6):
            point[i] = trial[i]
    return np.inf


@kernel
def _prepare(window: np.ndarray, scale: float, lagged: bool, y: np.ndarray, x: np.ndarray) -> None:
    for t in range(len(y)):
        y[t] = window[t] / scale
    x[0] = 0.0
    for t in range(len(y) - 1):
        x[t + 1] = y[t] * lagged


@kernel
def _cold_start(start: int, mean: float, point: np.ndarray) -> None:
    alpha, persistence = _COLD_STARTS[start, 0], _COLD_STARTS[start, 1]
    point[0], point[1], point[5] = mean, 0.0, 1 / 7
    point[2], point[3], point[4] = 1 - persistence, alpha / persistence, persistence


@kernel
def search(returns: np.ndarray, scales: np.ndarray, used: np.ndarray, points: np.ndarray, values: np.ndarray) -> None:
    """Fill `points` with each row's best optimum from the previous row's and from the cold starts.

    `used` marks the parameters to fit. The first row, which has no warm start, follows every cold one; later rows
    follow those of the first few whose value is within _REACH of the best among them.
    """
    n = returns.shape[1]
    y, x, work, promise = np.empty(n), np.empty(n), np.empty((15, n + 1)), np.empty(len(_COLD_STARTS))
    point, hessian, best_hessian = np.empty(6), np.empty((6, 6)), np.zeros((6, 6))
    for row in range(len(returns)):
        _prepare(returns[row], scales[row], used[1], y, x)
        mean = y.mean() if used[0] else 0.0
        starts = _DAILY_STARTS if row > 0 else len(promise)
        for start in range(starts):
            _cold_start(start, mean, point)
            promise[start] = _value(point, y, x, used, work)
        best = points[row]
        values[row] = np.inf
        for start in range(-1 if row > 0 and values[row - 1] < np.inf else 0, starts):
            if start < 0:
                for i in range(6):
                    point[i] = points[row - 1, i]
            elif row == 0 or promise[start] <= promise[:starts].min() + _REACH:
                _cold_start(start, mean, point)
            else:
                continue
            value = _descend(point, y, x, used, work, hessian, best, best_hessian, values[row])
            if value < values[row] - 1e-7:
                values[row] = value
                for i in range(6):
                    best[i] = point[i]
                hessian, best_hessian = best_hessian, hessian


@kernel
def run(
    returns: np.ndarray,
    scales: np.ndarray,
    used: np.ndarray,
    points: np.ndarray,
    residuals: np.ndarray,
    ahead: np.ndarray,
    hessian: np.ndarray,
) -> None:
    """Fill the standardised residuals, `ahead` with (value, next mean, next σ), and the first row's Hessian."""
    n = residuals.shape[1]
    y, x, work = np.empty(n), np.empty(n), np.empty((15, n + 1))
    for row in range(len(returns)):
        _prepare(returns[row], scales[row], used[1], y, x)
        ahead[row, 0] = _value(points[row], y, x, used, work)
        ahead[row, 1] = (points[row, 0] + points[row, 1] * y[n - 1]) * scales[row]
        ahead[row, 2] = math.sqrt(work[_H, n]) * scales[row]
        for t in range(n):
            residuals[row, t] = work[_E, t] / math.sqrt(work[_H, t])
        if row == 0:
            _derivatives(points[0], x, used, work, np.empty(6), hessian)
