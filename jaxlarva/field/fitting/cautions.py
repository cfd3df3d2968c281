"""What to be wary of in a fit's estimates."""

import itertools
from collections.abc import Sequence

import numpy as np

from jaxlarva.field.fitting.estimation import Estimation
from jaxlarva.field.fitting.observation import Runs

_FEW_CARRIERS = 20
_ENOUGH_DRAWS, _STRAY_SHARE_OF_WIDTH = 100, 1 / 3


def correlation_of(covariance: np.ndarray) -> np.ndarray:
    """Between each pair of estimates."""
    error = np.sqrt(np.diag(covariance))
    return covariance / np.outer(error, error)


def cautions(names: Sequence[str], found: Estimation) -> list[str]:
    """Trade-offs, bounds, rival fits, an unfinished search, and noise."""
    estimate, (low, high), ends = found.estimate, found.profiles.ends, found.ends
    correlation = correlation_of(estimate.covariance)
    notes = [
        f"{names[i]} and {names[j]} cannot be told apart by these data (correlation "
        f"{correlation[i, j]:.3f}). Fix one of them, or add another kind of observation."
        for i, j in itertools.combinations(range(len(names)), 2)
        if abs(correlation[i, j]) > 0.98
    ]
    for index, name in enumerate(names):
        rivals = ends.unit[ends.deviance < estimate.deviance + estimate.rises[index], index]
        margin = (high[index] - low[index]) / 2 + 0.01
        if low[index] <= 0 and high[index] >= 1:
            notes.append(
                f"These data do not determine {name}: its interval is as wide as its range."
            )
        elif min(estimate.unit[index], 1 - estimate.unit[index]) < min(0.005, margin / 10):
            notes.append(f"{name} is at a bound of its range. Widen the range.")
        elif low[index] <= 0 or high[index] >= 1:
            notes.append(f"The interval of {name} is cut short by a bound of its range.")
        if ((rivals < low[index] - margin) | (rivals > high[index] + margin)).any():
            notes.append(f"Another start found a fit about as good, with a different {name}.")
    if not ends.settled[np.argmin(ends.deviance)]:
        notes.append("The search had not settled when it was stopped.")
    if estimate.noise_share > 0.1:
        notes.append(
            f"The simulation's own noise adds up to {estimate.noise_share:.0%} to the variance of "
            "the estimates, and is counted in the intervals. More `replicates` would lower it."
        )
    return notes


def stray_draws(
    names: Sequence[str], drawn: np.ndarray, low: np.ndarray, high: np.ndarray
) -> list[str]:
    """Draws and profiles agree near a normal likelihood. A skewed, much widened one parts them."""
    if len(drawn) < _ENOUGH_DRAWS:
        return []
    spans = np.quantile(drawn, [0.025, 0.975], axis=0).T
    strays = [
        f"{name} ({first:.3g} to {last:.3g})"
        for name, (first, last), start, end in zip(names, spans, low, high, strict=False)
        if max(abs(first - start), abs(last - end)) > _STRAY_SHARE_OF_WIDTH * (end - start)
    ]
    note = (
        f"The middle 95% of the draws differs from the interval for {', '.join(strays)}. Both are "
        "then rough, and so are predictions that rest on these. Fix a parameter that the data "
        "hardly determine, or ask for more `draws`."
    )
    return [note] if strays else []


def few_carriers(all_runs: Sequence[Runs], replicates: int) -> list[str]:
    """Where so few simulated larvae survive that their replicates may hide the noise."""
    counts = np.concatenate([each.outputs["effective_survivors"].ravel() for each in all_runs])
    fewest = replicates * counts[counts > 0].min(initial=np.inf)
    note = (
        f"Only about {fewest:.0f} simulated larvae carry the fitted model's survival to the last "
        "day, so its late lengths and numbers are rough. Raise `replicates`."
    )
    return [note] if fewest < _FEW_CARRIERS else []
