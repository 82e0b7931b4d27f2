"""What a program's JSON says of its tables and arrays: all that is needed beside its code."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from softswitch.errors import SwitchError, UnsupportedError
from softswitch.matches import KeyField, Match, build_match, prefix_mask
from softswitch.tables import Call, TableSpec, words_for

Json = Any

VALIDITY = "$valid$"

# BMv2 prefers the lowest priority and P4Runtime the highest; each is this less the other.
_PRIORITY_MIRROR = 2**31 - 1
_MOST_WORDS = 1 << 28  # of one kind of extern
_WIDEST_FIELD = 1 << 14
_UNSUPPORTED_SECTIONS = {
    "header_unions": "header unions",
    "parse_vsets": "parser value sets",
    "learn_lists": "digests",
    "extern_instances": "custom externs",
}


class Extent(NamedTuple):
    """Where an extern array is among those of its kind, and how many cells it has."""

    first: int
    size: int


class Description:
    """Raises for what the switch does not support. `tables` are in the order of the document."""

    def __init__(self, document: Json) -> None:
        for section, feature in _UNSUPPORTED_SECTIONS.items():
            if found := document.get(section):
                raise UnsupportedError(f"{feature}, such as {found[0]['name']}")
        for meter in document["meter_arrays"]:
            if meter["is_direct"]:
                raise UnsupportedError(f"direct meters, such as {meter['name']}")
        types = {each["name"]: each["fields"] for each in document["header_types"]}
        self._field_widths = {
            (header["name"], name): width
            for header in document["headers"]
            for name, width, *_ in (*types[header["header_type"]], (VALIDITY, 1))
        }
        self._action_widths = {
            natural(action["id"]): [width_of(each["bitwidth"]) for each in action["runtime_data"]]
            for action in document["actions"]
        }
        self.tables = [self._table(t) for each in document["pipelines"] for t in each["tables"]]
        indirect = (each for each in document["counter_arrays"] if not each["is_direct"])
        self.counters, self.counter_count = _extents(indirect)
        self.meters, self.meter_count = _extents(document["meter_arrays"])
        self.registers, self.register_words = _extents(document["register_arrays"])

    def _table(self, table: Json) -> TableSpec:
        for present, feature in (
            (table["type"] != "simple", "action profiles"),
            (table["support_timeout"], "idle timeouts"),
            (any(each["mask"] for each in table["key"]), "masked keys"),
        ):
            if present:
                raise UnsupportedError(f"{feature}, as in the table {table['name']}")
        fields: tuple[KeyField, ...] = ()
        for each in reversed(table["key"]):
            width = width_of(self._field_widths[each["target"][0], each["target"][1]])
            kind = "ternary" if each["match_type"] == "optional" else each["match_type"]
            fields = (KeyField(kind, width, sum(field.width for field in fields)), *fields)
        const_entries = None
        if "entries" in table:
            const_entries = {
                _const_match(fields, each): self._call(each["action_entry"])
                for each in table["entries"]
            }
        actions = dict(zip(table["actions"], map(natural, table["action_ids"]), strict=True))
        default = self._call(table["default_entry"])
        used = [*actions.values(), default[0], *(c[0] for c in (const_entries or {}).values())]
        widths = {action: self._action_widths[action] for action in used}
        size = natural(table["max_size"])
        return TableSpec(str(table["name"]), fields, size, actions, widths, default, const_entries)

    def _call(self, entry: Json) -> Call:
        action = natural(entry["action_id"])
        given = zip(entry.get("action_data", ()), self._action_widths[action], strict=True)
        return action, tuple(int(text, 16) % 2**width for text, width in given)


def natural(number: Json) -> int:
    """A number of the document that counts something."""
    if type(number) is not int or not 0 <= number < 2**63:
        raise ValueError(f"{str(number)[:40]} is no count")
    return number


def width_of(number: Json) -> int:
    """A number of the document that counts a value's bits."""
    if natural(number) > _WIDEST_FIELD:
        raise UnsupportedError(f"values of more than {_WIDEST_FIELD} bits")
    return int(number)


def _extents(arrays: Iterable[Json]) -> tuple[dict[str, Extent], int]:
    """The arrays one after the other, and their total. A register's cell may take several words."""
    extents = {}
    total = 0
    for array in arrays:
        extents[str(array["name"])] = Extent(total, natural(array["size"]))
        total += array["size"] * words_for(width_of(array.get("bitwidth", 1)))
        if total > _MOST_WORDS:
            raise SwitchError(f"there is no memory for the array {array['name']}")
    return extents, total


def _const_match(fields: tuple[KeyField, ...], entry: Json) -> Match:
    pairs = []
    for field, item in zip(fields, entry["match_key"], strict=True):
        if field.kind == "range":
            pair = int(item["start"], 16), int(item["end"], 16)
        elif "mask" in item:
            pair = int(item["key"], 16), int(item["mask"], 16)
        else:
            length = natural(item.get("prefix_length", field.width))
            pair = int(item["key"], 16), prefix_mask(length, field.width)
        pairs.append((pair[0] % 2**field.width, pair[1] % 2**field.width))
    ranked = any(field.kind in ("ternary", "range") for field in fields)
    return build_match(
        fields, pairs, _PRIORITY_MIRROR - natural(entry["priority"]) if ranked else 0
    )
