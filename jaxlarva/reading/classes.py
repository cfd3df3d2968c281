"""Classes of a measurement: labels such as "3-4", and tables with a column for each class."""

import math
import re
from collections.abc import Callable, Sequence

import numpy as np

_NUMBER = r"(\d+(?:[.,]\d+)?)"
_UNIT = r"[ _]?[(\[]?(?:mm|MM)?[)\]]?"
_RANGE = re.compile(rf"{_NUMBER}\s*(?:[-–—_]|to|\.\.)\s*<?\s*{_NUMBER}{_UNIT}")
_INTERVAL = re.compile(rf"[(\[\]]\s*{_NUMBER}\s*(?:[-;]|,)\s*{_NUMBER}\s*[)\]\[]{_UNIT}")
_OPEN = re.compile(rf"(?:[<>≤≥]=?\s*{_NUMBER}|{_NUMBER}\s*\+){_UNIT}")
_PREFIX = re.compile(r"(?:(?:length|len|size|class|sl|tl|mm|lc|l|n|x)[ _.]?)+(?=[\d<>(\[])", re.I)
_OPEN_PROBLEM = "is an open class, which has no midpoint. Give both its ends, or leave it out"


def edges_of(label: str) -> tuple[float, float] | None:
    """The two ends of a label, as written."""
    if found := _RANGE.fullmatch(label) or _INTERVAL.fullmatch(label):
        lower, upper = (float(each.replace(",", ".")) for each in found.groups())
        return (lower, upper) if lower < upper else None
    return None


def midpoint_parser(as_number: Callable[[str], float]) -> Callable[[str], float]:
    """A parser that takes a class label, as its midpoint, besides a number."""

    def parse(text: str) -> float:
        try:
            return as_number(text)
        except ValueError:
            if ends := edges_of(text):
                return sum(ends) / 2
            if _OPEN.fullmatch(text):
                raise ValueError(_OPEN_PROBLEM) from None
            raise

    return parse


def class_edges(labels: Sequence[str]) -> np.ndarray:
    """Lower and upper edges, or NaN. Labels such as 5-9, 10-14 are widened until they meet."""
    edges = np.array([edges_of(each) or (math.nan, math.nan) for each in labels]).reshape(-1, 2)
    if np.isnan(edges).all():
        return edges
    ordered = np.unique(edges[~np.isnan(edges[:, 0])], axis=0)
    gap = (ordered[1:, 0] - ordered[:-1, 1]).min(initial=math.inf)
    last_digit = 10.0 ** -max(
        (len(d) for each in labels for d in re.findall(r"\.(\d+)", each)), default=0
    )
    widths = ordered[:, 1] - ordered[:, 0]
    is_inclusive = math.isclose(gap, last_digit) and np.all(widths > 1.5 * gap)
    return edges + np.array([-gap, gap]) / 2 if is_inclusive else edges


def is_on_a_grid(values: np.ndarray) -> bool:
    """Whether there are three or more distinct values, mostly one step apart."""
    steps = np.diff(np.unique(values[abs(values) < 1e300]))  # Further out, steps overflow.
    if len(steps) < 2 or steps.max() > 1e6 * steps.min():
        return False
    multiples = steps / steps.min()
    return bool(np.allclose(multiples, multiples.round()) and np.mean(multiples < 1.5) >= 0.5)


def class_columns(header: Sequence[str]) -> dict[int, str]:
    """The label of each column that stands for a class, if the table has a column for each."""
    labels, is_marked = {}, True
    for place, name in enumerate(header):
        label = name[prefix.end() :] if (prefix := _PREFIX.match(name)) else name
        if number := re.fullmatch(_NUMBER + _UNIT, label):
            labels[place] = number[1].replace(",", ".")
            is_marked &= label != number[1]
        elif edges_of(label) or _OPEN.fullmatch(label):
            labels[place] = label
    parse = midpoint_parser(float)
    values = np.array([parse(each) for each in labels.values() if not _OPEN.fullmatch(each)])
    # Not years, nor the X1, X2, ... of a table without names, nor a first row of numbers.
    are_years = np.all((values >= 1900) & (values <= 2100))
    are_unnamed = [name.lower() for name in header] == [f"x{n + 1}" for n in range(len(header))]
    are_classes = len(set(values)) == len(values) > 1 and (is_marked or is_on_a_grid(values))
    return labels if are_classes and not are_years and not are_unnamed else {}
