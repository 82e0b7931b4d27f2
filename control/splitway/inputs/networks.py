"""Finds the reader for a NETWORK argument."""

from splitway.inputs.topohub_names import read_topohub
from splitway.model.site import Site


def load_site(source: str, *, seed: int = 0) -> Site:
    """Load a network by its topohub name. `seed` draws the demands if it has none."""
    return read_topohub(source).finish(seed)
