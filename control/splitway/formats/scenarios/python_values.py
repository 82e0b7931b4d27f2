"""Turns Python's values into what a scenario's file would hold, so that one reader takes both."""

import os
import reprlib
from collections.abc import Iterator, Mapping, Set, ValuesView
from decimal import Decimal
from ipaddress import IPv4Address, IPv4Network, IPv6Address, IPv6Network
from numbers import Real
from typing import Any

import networkx as nx
import numpy as np
from pydantic import BaseModel

from splitway.formats.files.document import MAX_DEPTH, Document, Place
from splitway.model.matrices import DemandSeries
from splitway.model.network import Link, Network

SWITCHED_SECTIONS = ("icmp", "protection", "release", "resplit")
"""The sections that are on unless they are switched off, which None then does."""

_ADDRESSES = (IPv4Address, IPv4Network, IPv6Address, IPv6Network)
_COLLECTIONS = (list, tuple, range, Set, ValuesView, Iterator)
_LINK_KEYS = ("capacity", "weight", "delay")


def as_written(source: str, section: Mapping[Any, Any], within: Place = ()) -> dict[str, Any]:
    """A scenario, or the section of one at `within`, as text in lists and dictionaries.

    What no file can hold stays an object: a `Network`, which a graph becomes, and demands that are
    an array or a `DemandSeries`. A key whose value is None is left out.
    """
    return _Writer(source, section.get("network")).section(section, within)


class _Writer:
    """Writes a tuple that is a node of the `network`, as in networkx's grids, as a name."""

    def __init__(self, source: str, network: object) -> None:
        self._error = Document(source, None).error
        nodes = network.nodes if isinstance(network, Network | nx.Graph) else ()
        self._nodes = set(map(str, nodes))

    def section(self, section: Mapping[Any, Any], place: Place) -> dict[str, Any]:
        written: dict[str, Any] = {}
        for key, value in section.items():
            name = self._name(key, place)
            if name in written:
                raise self._error(place, f"the key {name} is given twice")
            if value is not None:
                written[name] = self._member(name, value, (*place, name))
            elif name in SWITCHED_SECTIONS:
                written[name] = "off"
        return written

    def _member(self, key: str, value: object, place: Place) -> Any:
        if key == "network" and isinstance(value, nx.Graph):
            return Network.from_networkx(value)
        if key == "network" and isinstance(value, Network):
            return value
        if key == "demands" and _is_matrix(value):
            return value
        if key == "demands" and isinstance(value, Mapping) and not _is_by_pairs(value):
            raise self._error(place, "expected rates by pair, such as {('a', 'b'): 10}")
        if key == "demands" and isinstance(value, list | tuple) and value:
            if all(map(_is_matrix, value)) and len(set(map(np.shape, value))) == 1:
                return np.array(value)
            if all(map(_is_by_pairs, value)):
                return self._series(value, place)
        return self._value(value, place)

    def _value(self, value: object, place: Place) -> Any:
        if len(place) > MAX_DEPTH:
            raise self._error(place[:1], f"nested more than {MAX_DEPTH} deep")
        if isinstance(value, np.ndarray):
            return self._value(value.tolist(), place)
        if value is None or isinstance(value, BaseModel):
            return value
        if isinstance(value, tuple) and str(value) in self._nodes:
            return str(value)
        if isinstance(value, Link):
            link = {"from": value.src, "to": value.dst, "one_way": True}
            return self.section(link | {key: getattr(value, key) for key in _LINK_KEYS}, place)
        if isinstance(value, Mapping) and not isinstance(value, nx.reportviews.NodeView):
            is_by_pairs = _is_by_pairs(value) and str(next(iter(value))) not in self._nodes
            return self._pairs(value, place) if is_by_pairs else self.section(value, place)
        if isinstance(value, _COLLECTIONS):
            # A set has no order of its own, and the same scenario must give the same run.
            items = sorted(value, key=str) if isinstance(value, set | frozenset) else value
            return [self._value(item, (*place, number)) for number, item in enumerate(items)]
        return self._text(value, place)

    def _pairs(self, by_pairs: Mapping[Any, Any], place: Place) -> list[Any]:
        """Links or demands by their two ends, as the list that a file has."""
        rows: list[Any] = []
        for number, (pair, value) in enumerate(by_pairs.items()):
            row = (*place, number)
            src, dst = (self._name(end, row) for end in pair)
            if isinstance(value, Mapping):
                rows.append({"from": src, "to": dst} | self.section(value, row))
            else:
                rows.append([src, dst, self._value(value, row)])
        return rows

    def _series(self, matrices: Any, place: Place) -> DemandSeries:
        named = []
        for number, matrix in enumerate(matrices):
            rates = {}
            for (src, dst), rate in matrix.items():
                if not isinstance(rate, Real):
                    cause = f"expected Mbit/s from {src} to {dst}, not {reprlib.repr(rate)}"
                    raise self._error((*place, number), cause)
                rates[self._name(src, place), self._name(dst, place)] = float(rate)
            named.append(rates)
        return DemandSeries.of(named)

    def _name(self, name: object, place: Place) -> str:
        return str(name) if isinstance(name, tuple) else self._text(name, place)

    def _text(self, value: object, place: Place) -> str:
        if isinstance(value, bool | np.bool_):
            return str(value).lower()
        if isinstance(value, Real | Decimal):
            # An array of links makes floats of its names.
            return str(value).removesuffix(".0")
        if isinstance(value, os.PathLike):
            return os.fsdecode(value)
        if isinstance(value, (str, *_ADDRESSES)):
            return str(value)
        raise self._error(place, _refusal(value))


def _is_matrix(value: object) -> bool:
    """Whether demands are a matrix or a series, as against rows that name their ends."""
    is_array = isinstance(value, np.ndarray) and value.dtype.kind in "biuf" and value.ndim != 1
    return is_array or isinstance(value, DemandSeries)


def _is_by_pairs(value: object) -> bool:
    if not (isinstance(value, Mapping) and value):
        return False
    return all(isinstance(key, tuple) and len(key) == 2 for key in value)


def _refusal(value: object) -> str:
    cause = f"expected a number, text, a list or a dict, not {type(value).__name__}"
    if isinstance(value, Network | nx.Graph):
        return f"{cause}; a whole network is the value of the key network"
    if callable(value):
        return f"{cause}; register a planner or a balancer, and give its name"
    if hasattr(value, "itertuples"):  # pandas's tables
        return f"{cause}; give its rows by itertuples(index=False), or a matrix by to_numpy()"
    if hasattr(value, "to_dict"):
        return f"{cause}; give its to_dict() or its to_list()"
    return cause
