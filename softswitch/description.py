"""What a program's JSON says of its tables and arrays: all that is needed beside its code."""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from softswitch.digests import DigestSpec
from softswitch.errors import SwitchError, UnsupportedError
from softswitch.matches import KeyField, Match, build_match, prefix_mask
from softswitch.messages import statements_of
from softswitch.sources import Json as Json
from softswitch.sources import located, table_name
from softswitch.tables import NO_ACTION, ActionCall, TableSpec, words_for

VALIDITY = "$valid$"

# BMv2 prefers the lowest priority and P4Runtime the highest; each is this less the other.
_PRIORITY_MIRROR = 2**31 - 1
_PRIORITY = ["standard_metadata", "priority"]
_MOST_WORDS = 1 << 28  # of one kind of extern
_WIDEST_FIELD = 1 << 14
_UNSUPPORTED_SECTIONS = {
    "extern_instances": "custom externs",
}


class Extent(NamedTuple):
    """Where an extern array is among those of its kind, and how many cells it has."""

    first: int
    size: int


class Description:
    """A program's tables, in the order of the document, and the extents of its extern arrays.

    `selectors` has every action profile by its name: the hash that it selects by, or None.
    `digests` are by the number that the program's code has for them.
    """

    def __init__(self, document: Json) -> None:
        """Raises UnsupportedError for what the switch lacks."""
        _require_supported(document)
        types = {kind["name"]: kind["fields"] for kind in document["header_types"]}
        self._field_widths = {}
        for header in document["headers"]:
            for name, width, *_ in types[header["header_type"]]:
                self._field_widths[header["name"], name] = width
            self._field_widths[header["name"], VALIDITY] = 1
        self._action_widths: dict[int, list[int]] = {NO_ACTION: []}
        for action in document["actions"]:
            widths = [width_of(parameter["bitwidth"]) for parameter in action["runtime_data"]]
            self._action_widths[natural(action["id"])] = widths
        self.selectors: dict[str, Json] = {
            str(profile["name"]): profile.get("selector")
            for pipeline in document["pipelines"]
            for profile in pipeline.get("action_profiles", ())
        }
        self.digests = {natural(each["id"]): self._digest(each) for each in document["learn_lists"]}
        self.tables: list[TableSpec] = []
        self.named_tables: set[str] = set()  # those of the program's author, and not of p4c
        for table in (table for pipeline in document["pipelines"] for table in pipeline["tables"]):
            with located(table):
                self.tables.append(self._table(table))
            if table_name(table):
                self.named_tables.add(table["name"])
        indirect = [array for array in document["counter_arrays"] if not array["is_direct"]]
        self.counters, self.counter_count = _extents(indirect)
        self.meters, self.meter_count = _extents(document["meter_arrays"])
        _require_meters_for_entries(self.tables, self.meters)
        self.registers, self.register_words = _extents(document["register_arrays"])
        code = list(objects_in([document["parsers"], document["actions"]]))
        self.statements = statements_of(code)
        self.has_priority = any(node.get("value") == _PRIORITY for node in code)
        """Whether a packet may be given a priority."""

    def _table(self, table: Json) -> TableSpec:
        _require_supported_table(table)
        fields = self._key_fields(table["key"])
        actions = dict(zip(table["actions"], map(natural, table["action_ids"]), strict=True))
        profile = None if table["type"] == "simple" else str(table["action_profile"])
        default = ActionCall(NO_ACTION, ()) if profile else self._call(table["default_entry"])
        used = [*actions.values(), default.action_id]
        const_entries = None
        if "entries" in table:
            const_entries = {
                _const_match(fields, entry): self._call(entry["action_entry"])
                for entry in table["entries"]
            }
            used += [call.action_id for call in const_entries.values()]
        widths = {action: self._action_widths[action] for action in used}
        size = natural(table["max_size"])
        is_fixed = not (fields or profile) and bool(table["default_entry"]["action_entry_const"])
        return TableSpec(
            name=str(table["name"]),
            fields=fields,
            size=size,
            actions=actions,
            widths=widths,
            default=default,
            const_entries=const_entries,
            is_fixed=is_fixed,
            profile=profile,
            meter=table.get("direct_meters"),
            has_timeout=bool(table["support_timeout"]),
        )

    def _digest(self, learn_list: Json) -> DigestSpec:
        if any(element["type"] != "field" for element in learn_list["elements"]):
            with located(learn_list):
                raise UnsupportedError(f"constants in the digest {learn_list['name']}")
        fields = tuple(tuple(element["value"]) for element in learn_list["elements"])
        widths = tuple(width_of(self._field_widths[field]) for field in fields)
        return DigestSpec(str(learn_list["name"]), fields, widths)

    def _key_fields(self, keys: Json) -> tuple[KeyField, ...]:
        fields = []
        shift = 0
        for key in reversed(keys):
            header, name = key["target"]
            width = width_of(self._field_widths[header, name])
            kind = "ternary" if key["match_type"] == "optional" else key["match_type"]
            ignored = ~int(key["mask"], 16) % 2**width if key["mask"] else 0
            fields.append(KeyField(kind, width, shift, ignored))
            shift += width
        return tuple(reversed(fields))

    def _call(self, entry: Json) -> ActionCall:
        action = natural(entry["action_id"])
        given = zip(entry.get("action_data", ()), self._action_widths[action], strict=True)
        return ActionCall(action, tuple(int(text, 16) % 2**width for text, width in given))


def objects_in(part: Json) -> Iterator[Json]:
    """Every object in a part of the document, at any depth."""
    if isinstance(part, dict):
        yield part
        part = list(part.values())
    if isinstance(part, list):
        for item in part:
            yield from objects_in(item)


def natural(number: Json) -> int:
    """A count from the document. Raises ValueError for any other value."""
    if type(number) is not int or not 0 <= number < 2**63:
        raise ValueError(f"{str(number)[:40]} is no count")
    return number


def width_of(number: Json) -> int:
    """A width in bits from the document. Raises for any other value, and for a huge one."""
    if natural(number) > _WIDEST_FIELD:
        raise UnsupportedError(f"values of more than {_WIDEST_FIELD} bits")
    return int(number)


def _require_supported(document: Json) -> None:
    for section, feature in _UNSUPPORTED_SECTIONS.items():
        if document.get(section):
            with located(document[section][0]):
                raise UnsupportedError(f"{feature}, such as {document[section][0]['name']}")


def _require_supported_table(table: Json) -> None:
    where = f"as in the table {table['name']}"
    if table["type"] != "simple" and "entries" in table:
        raise UnsupportedError(f"constant entries beside an action profile, {where}")
    if sum(key["match_type"] == "lpm" for key in table["key"]) > 1:
        raise UnsupportedError(f"several LPM fields in one key, {where}")


def _require_meters_for_entries(tables: Iterable[TableSpec], meters: Mapping[str, Extent]) -> None:
    """p4c sees to this. After an edit of one size, entries would take another array's meters."""
    for table in tables:
        if table.meter and meters[table.meter].size < table.size:
            raise SwitchError(
                f"the table {table.name} has room for {table.size:,} entries, "
                f"but its direct meter {table.meter} for only {meters[table.meter].size:,}"
            )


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
    has_priority = any(field.kind in ("ternary", "range") for field in fields)
    priority = _PRIORITY_MIRROR - natural(entry["priority"]) if has_priority else 0
    return build_match(fields, pairs, priority)
