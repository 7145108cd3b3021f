"""Reading the text files that people write."""

import tomllib
from pathlib import Path
from typing import Any

from testbed.errors import InputError


def read_text(path: Path) -> str:
    """The file's text."""
    try:
        return path.read_text(encoding="utf-8-sig")
    except (OSError, UnicodeError) as error:
        raise InputError(f"{path}: cannot be read ({error}); check the file") from None


def read_toml(path: Path) -> dict[str, Any]:
    """The tables of a scenario or study file."""
    try:
        return tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: {error}; mend the TOML there") from None


def parse_value(text: str) -> Any:
    """A value typed on the command line: TOML where it is that, and otherwise the text itself."""
    try:
        parsed = tomllib.loads(f"value = {text}")
    except (tomllib.TOMLDecodeError, RecursionError):
        return text.strip()
    return parsed["value"] if len(parsed) == 1 else text.strip()
