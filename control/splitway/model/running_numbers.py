"""Tells which switch of a running network each node of an edited file is."""

import itertools
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping

from splitway.errors import InputError, switches_in_words
from splitway.model.inventory import REASSIGN_HINT, Inventory
from splitway.model.scenario import Scenario
from splitway.model.site import Site

_Neighbours = Mapping[int, list[int]]


def switch_numbers(scenario: Scenario, written: Inventory, running: Inventory) -> dict[int, int]:
    """For each node's number in the file, the number of its switch in the running network."""
    by_name = {name: number for number, name in running.names.items()}
    numbers = {n: by_name[name] for n, name in written.names.items() if name in by_name}
    numbers = _with_named(scenario.site, running, numbers)
    left = running.names.keys() - numbers.values()
    gone = {number for number in left if not running.is_retired(number)}
    numbers |= _renamed(written, running, numbers, gone)
    gone -= set(numbers.values())
    added = sorted(written.names.keys() - numbers.keys())
    unplaced = [written.names[n] for n in added if written.names[n] not in scenario.switches]
    if gone and unplaced:
        missing = switches_in_words([running.names[number] for number in sorted(gone)])
        raise InputError(
            scenario.site.network.name,
            f"it lacks the running {missing}, and has {switches_in_words(unplaced)} with other"
            " links, so it is unclear which is which; rename a node in one edit and change its"
            f" links in the next, or give a new switch's address under `switches`; {REASSIGN_HINT}",
        )
    taken = set(numbers.values()) | gone
    numbers |= {number: number for number in added if number not in taken}
    spare = itertools.count(max(*running.names, *numbers.values()) + 1)
    return numbers | {number: next(spare) for number in added if number in taken}


def _with_named(site: Site, running: Inventory, by_name: Mapping[int, int]) -> dict[int, int]:
    """The numbers of the nodes that keep their names, and those that the file names.

    A number says which switch a renamed node is. It cannot move a node to another switch.
    """
    in_file = site.network.switch_numbers
    named = {in_file[node]: node for node in site.named_numbers}
    numbers = dict(by_name)
    for number, old in by_name.items():
        if number == old or (number not in named and old not in named):
            continue
        if running.is_retired(old):
            del numbers[number]
            continue
        node = named.get(number) or named[old]
        raise InputError(
            site.network.name,
            f"{running.names[old]} is switch {old} in the running network, and its addresses and"
            f" entries follow from that; {REASSIGN_HINT}",
            place=f"switches.{node}.number",
        )
    return numbers | {number: number for number in named}


def _renamed(
    written: Inventory, running: Inventory, kept: Mapping[int, int], gone: Collection[int]
) -> dict[int, int]:
    """Pair each new name with the one node that has gone and had just the same neighbours.

    Among several such nodes, only one in the same place of the file's order will do.
    """
    # A node's surroundings are its neighbours' numbers, with 0 for those that are in doubt too.
    before = _neighbours(running)
    after = _neighbours(written)
    staying = set(kept.values())
    candidates: dict[tuple[int, ...], list[int]] = defaultdict(list)
    for old in gone:
        surroundings = tuple(sorted(n if n in staying else 0 for n in before[old]))
        candidates[surroundings].append(old)
    rivals: dict[tuple[int, ...], list[int]] = defaultdict(list)
    for new in written.names.keys() - kept.keys():
        surroundings = tuple(sorted(kept.get(n, 0) for n in after[new]))
        rivals[surroundings].append(new)
    pairs = {}
    for surroundings, group in rivals.items():
        if len(group) == len(candidates[surroundings]) == 1:
            pairs[group[0]] = candidates[surroundings][0]
        else:
            pairs |= {new: new for new in group if new in candidates[surroundings]}
    numbers = {**kept, **pairs}
    return {
        new: old
        for new, old in pairs.items()
        if Counter(numbers.get(n) for n in after[new]) == Counter(before[old])
    }


def _neighbours(inventory: Inventory) -> _Neighbours:
    return {
        number: [n for cable in cables if not cable.is_retired for n in cable.switches - {number}]
        for number, cables in inventory.cables_at.items()
    }
