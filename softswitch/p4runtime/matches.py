"""Match keys, from P4Runtime messages to the tables' own form."""

from finsy.proto import p4i, p4r

from softswitch.matches import KeyField, Match, build_match, prefix_mask
from softswitch.p4runtime.status import decode_value, invalid

_Kind = p4i.MatchField
_MESSAGE_OF_KIND = {
    _Kind.EXACT: "exact",
    _Kind.LPM: "lpm",
    _Kind.TERNARY: "ternary",
    _Kind.RANGE: "range",
    _Kind.OPTIONAL: "optional",
}


class MatchCodec:
    """Checks and converts the keys of one table."""

    def __init__(self, table: p4i.Table, fields: tuple[KeyField, ...]) -> None:
        self._fields = fields
        self._described = [
            (info.id, _MESSAGE_OF_KIND[info.match_type], field.width)
            for info, field in zip(table.match_fields, fields, strict=True)
        ]
        for (_, kind, _), field in zip(self._described, fields, strict=True):
            if field.kind != ("ternary" if kind == "optional" else kind):
                raise ValueError(f"{table.preamble.name} has another kind of key")
        self.has_priority = any(kind not in ("exact", "lpm") for _, kind, _ in self._described)

    def decode(self, entry: p4r.TableEntry) -> Match:
        """The key of an entry other than the default one."""
        given = {field.field_id: field for field in entry.match}
        if len(given) != len(entry.match):
            raise invalid("a match field is given twice")
        pairs = [
            _decode_field(given.pop(field_id, None), kind, width)
            for field_id, kind, width in self._described
        ]
        if given:
            raise invalid(f"the table has no match field {next(iter(given))}")
        if self.has_priority and entry.priority == 0:
            raise invalid("an entry of this table needs a priority")
        if not self.has_priority and entry.priority > 0:
            raise invalid("an entry of this table takes no priority")
        return build_match(self._fields, pairs, entry.priority if self.has_priority else 0)


def _wildcard(kind: str, width: int) -> tuple[int, int]:
    """The (low, high) or the (value, mask) that matches everything."""
    return (0, (1 << width) - 1) if kind == "range" else (0, 0)


def _is_left_out(pair: tuple[int, int], kind: str, width: int) -> bool:
    # BMv2 recognises a full range only in a field of whole bytes.
    return pair == _wildcard(kind, width) and not (kind == "range" and width % 8)


def _decode_field(field: p4r.FieldMatch | None, kind: str, width: int) -> tuple[int, int]:
    if field is None:
        if kind == "exact":
            raise invalid("an exact match field is missing")
        return _wildcard(kind, width)
    if field.WhichOneof("field_match_type") != kind:
        raise invalid(f"match field {field.field_id} is of kind {kind}")

    if kind == "range":
        low = decode_value(field.range.low, width)
        high = decode_value(field.range.high, width)
        if low > high:
            raise invalid("the low end of a range is above its high end")
        pair = low, high
    else:
        value = decode_value(getattr(field, kind).value, width)
        mask = _decode_mask(field, kind, width)
        if value & ~mask:
            raise invalid("a value has bits set outside its mask or prefix")
        pair = value, mask
    if _is_left_out(pair, kind, width):
        raise invalid("a match field that matches everything must be left out")
    return pair


def _decode_mask(field: p4r.FieldMatch, kind: str, width: int) -> int:
    if kind == "ternary":
        return decode_value(field.ternary.mask, width)
    length = field.lpm.prefix_len if kind == "lpm" else width
    if not 0 <= length <= width:
        raise invalid(f"a prefix length must be between 1 and {width}")
    return prefix_mask(length, width)
