"""Checks the types of what the public functions are given, so that those inside need not.

A parameter's name means the same in all of them, so each name has one check. A check returns the
value in the form that the function takes, or raises TypeError with what it expected.
"""

import contextlib
import functools
import inspect
import os
import reprlib
import threading
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from ipaddress import IPv4Network
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np

from splitway.errors import InputError
from splitway.model.network import Link, Network

Check = Callable[[Any], Any]

_LONGEST_SHOWN = 60
_FROM_LOADER = "load_scenario() makes one from a file, a dict, a Network or a graph"


def checked(function: Callable[..., Any]) -> Callable[..., Any]:
    """The function, with an InputError for an argument of a wrong type."""
    signature = inspect.signature(function)
    checks = checks_of(function.__name__)

    @functools.wraps(function)
    def call(*positional: Any, **named: Any) -> Any:
        try:
            bound = signature.bind(*positional, **named)
        except TypeError as error:
            raise TypeError(f"{function.__name__}(): {error}") from None
        for name, value in bound.arguments.items():
            if value is None and signature.parameters[name].default is None:
                continue
            try:
                bound.arguments[name] = checks[name](value)
            except TypeError as error:
                raise InputError(function.__name__, _cause(error, value), place=name) from None
        return function(*bound.args, **bound.kwargs)

    call.__module__ = "splitway"  # where pickle finds it
    return call


def checks_of(function: str) -> Mapping[str, Check]:
    """The check of each parameter of a public function."""
    return _CHECKS | _OWN_CHECKS.get(function, {})


def _cause(error: TypeError, value: object) -> str:
    expected, _, remedy = str(error).partition("; ")
    given = reprlib.repr(value)
    is_plain = value is None or isinstance(value, str | Real | list | tuple)
    if not is_plain or len(given) > _LONGEST_SHOWN:
        given = f"this {type(value).__name__}"
    return f"expected {expected}, not {given}" + (f"; {remedy}" if remedy else "")


def _instance(kind: Any, expected: str, convert: Check = lambda value: value) -> Check:
    def check(value: Any) -> Any:
        if not isinstance(value, kind):
            raise TypeError(expected)
        return convert(value)

    return check


def _named_type(name: str, remedy: str) -> Check:
    """Goes by the class's name, so that no check imports what its function has no use for."""

    def check(value: Any) -> Any:
        if not _is_a(value, "splitway", name):
            raise TypeError(f"a {name}; {remedy}")
        return value

    return check


def _is_a(value: object, package: str, name: str) -> bool:
    kinds = type(value).__mro__
    return any(kind.__name__ == name and kind.__module__.startswith(package) for kind in kinds)


def _several(check: Check, expected: str) -> Check:
    def check_each(values: Any) -> list[Any]:
        if isinstance(values, Iterable) and not isinstance(values, str | bytes | dict):
            with contextlib.suppress(TypeError):
                return [check(value) for value in values]
        raise TypeError(expected)

    return check_each


def _either(expected: str, *checks: Check) -> Check:
    def check_any(value: Any) -> Any:
        for check in checks:
            with contextlib.suppress(TypeError):
                return check(value)
        raise TypeError(expected)

    return check_any


def _network(network: Any) -> Network:
    if _is_a(network, "networkx", "Graph"):
        raise TypeError("a Network; Network.from_networkx() makes one")
    if not isinstance(network, Network):
        raise TypeError("a Network; a scenario's is its site.network")
    if isinstance(network.nodes, Mapping) or not isinstance(network.nodes, Sequence):
        raise InputError(str(network.name), "expected a tuple of names", place="nodes")
    if not isinstance(network.links, Sequence):
        raise InputError(str(network.name), "expected a tuple of Links", place="links")
    for number, link in enumerate(network.links):
        figures = (link.capacity, link.weight, link.delay) if isinstance(link, Link) else (None,)
        if not all(isinstance(figure, Real) for figure in figures):
            cause = f"expected a Link with numbers in Mbit/s and seconds, not {link!r}"
            raise InputError(str(network.name), cause, place=f"links[{number}]")
    return network


def _source(source: Any) -> Any:
    network = source.get("network") if isinstance(source, Mapping) else source
    if isinstance(network, Network):
        _network(network)
    is_known = isinstance(source, str | os.PathLike | Mapping | Network)
    if not (is_known or _is_a(source, "networkx", "Graph")):
        raise TypeError("a file's name, a dict of a scenario's keys, a Network or a networkx graph")
    return source


def _source_or_scenario(source: Any) -> Any:
    return source if _is_a(source, "splitway", "Scenario") else _source(source)


def _demands(demands: Any) -> Any:
    """One matrix, or a series. The planner checks the shapes of arrays and of nested lists."""
    if isinstance(demands, np.ndarray) or _is_a(demands, "splitway", "DemandSeries"):
        return demands
    if isinstance(demands, Mapping):
        return _rates_by_pair(demands)
    if isinstance(demands, Iterable) and not isinstance(demands, str):
        matrices = list(demands)
        if all(isinstance(each, Mapping) or _is_table(each) for each in matrices):
            return [
                _rates_by_pair(each) if isinstance(each, Mapping) else each for each in matrices
            ]
    raise TypeError("rates by (source, destination), a NumPy matrix, or a list of either")


def _is_table(rows: object) -> bool:
    is_rows = isinstance(rows, Collection) and not isinstance(rows, str)
    return is_rows and np.array(rows, object).ndim == 2


def _rates_by_pair(demands: Mapping[Any, Any]) -> Mapping[Any, Any]:
    if not _is_a(demands, "splitway", "DemandMatrix"):
        for pair, rate in demands.items():
            if not (isinstance(pair, tuple) and len(pair) == 2 and isinstance(rate, float | Real)):
                entry = f"{reprlib.repr(pair)}: {reprlib.repr(rate)}"
                cause = f"expected (source, destination): a number in Mbit/s, not {entry}"
                raise InputError("demands", cause)
    return demands


def _dotted(changes: Any) -> Any:
    if not (isinstance(changes, Mapping) and all(isinstance(key, str) for key in changes)):
        raise TypeError("a dict with keys such as 'traffic.kind'")
    return changes


def _varied(varied: Any) -> dict[str, list[Any]]:
    lists = {}
    for key, values in _dotted(varied).items():
        if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
            cause = f"expected a list of values, not {reprlib.repr(values)}"
            raise InputError("vary", f"{cause}; one that does not vary goes in changes", place=key)
        lists[key] = values.tolist() if isinstance(values, np.ndarray) else list(values)
    return lists


def _whole(number: Any) -> int:
    if not (isinstance(number, Integral) or (isinstance(number, float) and number.is_integer())):
        raise TypeError("a whole number")
    return int(number)


def _seed(seed: Any) -> int:
    whole = _whole(seed)
    if whole < 0:
        raise TypeError("a whole number of 0 or more")
    return whole


def _prefix(prefix: Any) -> IPv4Network:
    if isinstance(prefix, str | IPv4Network):
        with contextlib.suppress(ValueError):
            return IPv4Network(prefix)
    raise TypeError("an IPv4 prefix such as '10.0.0.0/8'")


def _field(field: Any) -> Any:
    if not (isinstance(field, str) and field in ("dst", "src")):
        raise TypeError("'dst' or 'src'")
    return field


def _left_to_the_function(value: Any) -> Any:
    return value


_word = _instance(str, "a name")
_number = _instance(Real, "a number", float)
_flag = _instance(bool | np.bool_ | Integral, "True or False", bool)
_path = _instance(str | os.PathLike, "a file's name", os.fspath)
_function = _instance(Callable, "a function or a class; a name is given as name=...")
_policy = _either("a policy's name or file; register a plug-in, and give its name", _path)

_CHECKS: dict[str, Check] = {
    "balancer": _function,
    "changes": _dotted,
    "cluster": _instance(str, "the address of a Dask scheduler"),
    "controller": _word,
    "demands": _demands,
    "failures": _either("'links', 'nodes', 'groups' or a list", _word, _several(_word, "")),
    "field": _field,
    "fixed_loads": _several(_number, "a rate for each link"),
    "flows": _several(_named_type("PolicyFlow", ""), "a scenario's site.flows"),
    "fresh": _flag,
    "interrupt": _instance(threading.Event, "a threading.Event"),
    "iterations": _whole,
    "limits": _named_type("PlacementLimits", "make it from the keys, as keyword arguments"),
    "matrix": _left_to_the_function,
    "max_rules": _whole,
    "method": _word,
    "name": _word,
    "network": _network,
    "path": _path,
    "pcaps": _instance(str | os.PathLike, "a folder's name", Path),
    "plan": _named_type("Plan", "make_plan() makes one"),
    "planner": _function,
    "policies": _several(_path, "a list of names or files; register a plug-in, and give its name"),
    "prefix": _prefix,
    "program": _path,
    "progress": _instance(Callable, "a function"),
    "ratios": _several(_number, "a list of numbers"),
    "scenario": _named_type("Scenario", _FROM_LOADER),
    "sdn": _either(
        "a list of nodes, or a share such as '30%'", _word, _several(_left_to_the_function, "")
    ),
    "search": _word,
    "seed": _seed,
    "seeds": _either(
        "how many seeds, or a list of seeds of 0 or more", _whole, _several(_seed, "")
    ),
    "site": _named_type("Site", "give a scenario's site"),
    "source": _source,
    "survive": _word,
    "time_limit": _instance(Real, "a number of seconds", float),
    "traffic": _named_type("Traffic", "load_traffic() reads a file"),
    "tuples": _flag,
    "vary": _varied,
    "workers": _whole,
}
_OWN_CHECKS: dict[str, dict[str, Check]] = {
    "load_scenario": {"demands": _left_to_the_function, "flows": _path},
    "make_plan": {"method": _either("a method's name or a planner", _word, _function)},
    "register_controller": {"controller": _function},
    "sweep": {"source": _source_or_scenario},
    "under_policy": {"name": _policy},
}
