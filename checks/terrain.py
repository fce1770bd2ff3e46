"""Generated surveys with known answers."""

from __future__ import annotations

import math
import random
from collections.abc import Iterable

Row = tuple[float, float, float]


def hills(x: float, y: float) -> float:
    return 100 + 50 * math.sin(x / 130) * math.cos(y / 170)


def survey(count: int, lift: float = 0) -> list[Row]:
    """Seeded places in the square from 0 to 1000, its corners first, on `hills` raised by `lift`."""
    draw = random.Random(count)
    places = [(0.0, 0.0), (1000.0, 0.0), (0.0, 1000.0), (1000.0, 1000.0)]
    places += [(draw.uniform(0, 1000), draw.uniform(0, 1000)) for _ in range(count - len(places))]
    return [(x, y, hills(x, y) + lift) for x, y in places]


def as_csv(rows: Iterable[Row]) -> str:
    return "x,y,z\n" + "".join(f"{x},{y},{z}\n" for x, y, z in rows)


def from_csv(text: bytes) -> list[Row]:
    cells = (line.split(b",") for line in text.splitlines()[1:])
    return [(float(x), float(y), float(z)) for x, y, z in cells]
