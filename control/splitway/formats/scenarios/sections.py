"""Ways to write a section that several parts of a scenario share, and checks of its names."""

from collections.abc import Iterable
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Discriminator, Field, InstanceOf, Tag

from splitway.errors import suggestion
from splitway.formats.demands.arrays import collect_arrays
from splitway.formats.demands.reading import set_series
from splitway.formats.draft import Draft
from splitway.formats.files.document import Document, Place
from splitway.model.matrices import DemandSeries
from splitway.model.settings.base import Name, Rate, Settings


def as_list(*keys: str) -> BeforeValidator:
    """Lets a section be written as a list of the values of `keys`."""

    def name_items(section: Any) -> Any:
        if not isinstance(section, list):
            return section
        if len(section) > len(keys):
            raise ValueError(f"expected at most [{', '.join(keys)}]")
        return dict(zip(keys, section, strict=False))

    return BeforeValidator(name_items)


ONE_OR_MORE = BeforeValidator(lambda given: given if isinstance(given, list) else [given])
"""Lets a list of one value be written as that value."""


class Demand(Settings):
    """One of the demands that are written out."""

    src: Name = Field(alias="from")
    dst: Name = Field(alias="to")
    rate: Rate


def _form_of_demands(section: object) -> str:
    if isinstance(section, np.ndarray | DemandSeries):
        return "arrays"
    return "named" if isinstance(section, str) else "written"


# For a section that is either written out or a file's name.
NAMED_OR_WRITTEN = Discriminator(lambda value: "named" if isinstance(value, str) else "written")
Named = Annotated[Name, Tag("named")]
_DemandList = list[Annotated[Demand, as_list("from", "to", "rate")]]
_Arrays = InstanceOf[np.ndarray] | InstanceOf[DemandSeries]
DemandsSection = Annotated[
    Named | Annotated[_DemandList, Tag("written")] | Annotated[_Arrays, Tag("arrays")],
    Discriminator(_form_of_demands),
]


def set_written_demands(
    document: Document, draft: Draft, demands: list[Demand] | _Arrays, within: Place = ()
) -> None:
    """Give the draft these demands in place of its own."""
    draft.clear_demands()
    if not isinstance(demands, list):
        with document.errors_at((*within, "demands")):
            set_series(collect_arrays(demands, draft), draft)
        return
    for number, demand in enumerate(demands):
        place = (*within, "demands", number)
        with document.errors_at(place):
            src = draft.end_named(demand.src)
            dst = draft.end_named(demand.dst)
        require_edges(document, draft, map(draft.node_named, (src, dst)), place)
        draft.add_demand(src, dst, demand.rate)


def require_edges(document: Document, draft: Draft, names: Iterable[str], place: Place) -> None:
    """Raise unless each is a node with a host."""
    for name in names:
        require_nodes(document, draft, [name], place)
        if not draft.has_hosts(name):
            raise document.error(place, f"{name} has no host, so no traffic starts or ends there")


def require_nodes(document: Document, draft: Draft, names: Iterable[str], place: Place) -> None:
    """Raise unless each is a node."""
    for name in names:
        if name not in draft.nodes:
            raise document.error(place, f"there is no node {name}" + suggestion(name, draft.nodes))
