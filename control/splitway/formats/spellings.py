"""Names of nodes that are written differently, and may still mean the same."""

import re
import unicodedata
from collections.abc import Iterable

_DECIMAL_ZEROS = re.compile(r"^(\d+)\.0+$")
_ACCENTS_AND_SPACES = ("Mn", "Zs", "Cf")  # Unicode's categories


def spellings(name: str) -> tuple[str, ...]:
    """A name, and what it is if a whole number has been through a float, here or elsewhere."""
    return name, _DECIMAL_ZEROS.sub(r"\1", name), f"{name}.0"


def lookalikes(names: Iterable[str]) -> list[str]:
    """Pairs such as `Oslo and OSLO`, which differ in case, accents, spaces or zeros alone."""
    firsts: dict[str, str] = {}
    pairs = []
    for name in names:
        letters = unicodedata.normalize("NFKD", _DECIMAL_ZEROS.sub(r"\1", name)).casefold()
        key = "".join(c for c in letters if unicodedata.category(c) not in _ACCENTS_AND_SPACES)
        first = firsts.setdefault(key.lstrip("0") if key.isdigit() else key, name)
        if first != name:
            pairs.append(f"{first} and {name}")
    return pairs
