"""The units that a table may state, and the headings that state them."""

import math
import re
from dataclasses import dataclass
from typing import Literal

Quantity = Literal["length", "time", "speed", "angle", "level", "count"]


def _spellings(*groups: tuple[str, float]) -> dict[str, float]:
    return {name: factor for names, factor in groups for name in names.split()}


#: For each quantity, the factor from each unit to ours, which comes first.
FACTORS: dict[Quantity, dict[str, float]] = {
    "length": _spellings(
        ("m metre metres meter meters", 1),
        ("km kilometre kilometres kilometer kilometers", 1000),
        ("cm centimetres centimeters", 0.01),
        ("mm millimetres millimeters", 0.001),
        ("ft foot feet", 0.3048),
        ("in inch inches", 0.0254),
        ("yd yards", 0.9144),
        ("fathom fathoms", 1.8288),
        ("nmi", 1852),
    ),
    "time": _spellings(
        ("s sec secs second seconds", 1),
        ("ms milliseconds", 0.001),
        ("min mins minute minutes", 60),
        ("h hr hrs hour hours", 3600),
    ),
    "speed": _spellings(
        ("m/s m/sec mps ms-1 ms^-1 ms⁻¹", 1), ("km/s", 1000), ("ft/s ft/sec fps", 0.3048)
    ),
    "angle": _spellings(("deg degree degrees ° º", 1), ("rad radian radians", 180 / math.pi)),
    "level": _spellings(("db", 1)),
    "count": {},
}
UNITS = frozenset(unit for factors in FACTORS.values() for unit in factors)


@dataclass(frozen=True)
class Heading:
    """A column's heading: as typed, its name as `bare` gives it, and its unit or ""."""

    text: str
    name: str
    unit: str


def bare(name: str) -> str:
    """A name without letter case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", name.casefold())


def parse_heading(text: str) -> Heading:
    """Read `Range(km)`, `range [km]`, `range_km`, `range / km` or `Range in km`."""
    folded = text.casefold().strip()[:200]
    if bracketed := re.fullmatch(r"(.*?)[(\[](?:in )?([^()\[\]]*)[)\]]\W*", folded):
        return Heading(text, bare(bracketed[1]), bracketed[2].replace(" ", ""))
    folded = re.sub(r"(?<=[ _])(k?m|ft)[ _](?:per[ _])?s$", r"\1/s", folded).replace("°", " °")
    for gap in re.finditer(r"[ _]in[ _]|[ _/,.-]+", folded):
        if gap.start() and folded[gap.end() :] in UNITS:
            return Heading(text, bare(folded[: gap.start()]), folded[gap.end() :])
    # `Minutes` and `km` are name and unit at once.
    return Heading(text, bare(folded), folded if folded in UNITS else "")


def foreign_unit(notes: str, quantity: Quantity) -> str | None:
    """A unit other than ours that a title or a comment states, as in "positions in feet"."""
    stated = re.findall(r"(?:\bin |\bunits?\W{1,4}|[(\[_])([a-z/]+)", notes.casefold())
    return next((unit for unit in stated if FACTORS[quantity].get(unit, 1) != 1), None)
