"""The two ways in which a command can fail without being at fault."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A mistake in a file, an argument or a path. The message says what, where, and the remedy."""


class RunError(RuntimeError):
    """Valid work that could not be finished. What was finished is kept."""


def did_you_mean(name: str, valid: Iterable[str]) -> str:
    """A sentence that gives the nearest valid name, or nothing if none is near."""
    names = list(valid)
    tail = name.rsplit(".", 1)[-1]
    nearest = get_close_matches(name, names, n=1, cutoff=0.6)
    nearest = nearest or [each for each in names if each.endswith((f".{tail}", f"/{tail}"))]
    return f'Did you mean "{nearest[0]}"?' if nearest else ""


def suggestion(name: str, valid: Iterable[str]) -> str:
    """A sentence that gives the nearest valid name, or failing that the first few."""
    names = list(valid)
    more = ", …" if len(names) > 12 else ""
    return did_you_mean(name, names) or f"Valid: {', '.join(names[:12])}{more}."
