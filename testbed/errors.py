"""What the testbed raises and warns of."""

import difflib
import warnings
from collections.abc import Iterable


class InputError(ValueError):
    """Input that the user must fix. The message says what is wrong, where, and what to do."""


class InputWarning(UserWarning):
    """Input that works, but may not give what the user expects."""


class Unsupported(Exception):
    """Raised by an estimator that declines an array or its data. The message is the reason."""


def warn(message: str) -> None:
    """Issue an `InputWarning`."""
    warnings.warn(message, InputWarning, stacklevel=3)


def nearest(word: str, known: Iterable[str]) -> str | None:
    """The known word that `word` is most likely a misspelling of."""
    by_folded = {name.casefold(): name for name in known}
    matches = difflib.get_close_matches(word.casefold(), by_folded, n=1)
    return by_folded[matches[0]] if matches else None


def suggest(word: str, known: Iterable[str]) -> str:
    """The remedy for an unknown word: the nearest known one, or else all of them."""
    known = sorted(known)
    if match := nearest(word, known):
        return f"did you mean '{match}'?"
    return f"choose from {', '.join(known)}" if known else "there is none to choose from"


def describe(error: BaseException) -> str:
    """An exception from someone else's code, as one line."""
    return " ".join(f"{type(error).__name__}: {error}".split()).removesuffix(":")
