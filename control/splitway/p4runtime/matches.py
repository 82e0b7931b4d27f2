"""One field of a match, as numbers and as a P4Runtime message."""

from collections.abc import Iterable

from finsy.proto import p4i, p4r

from splitway.p4runtime.entries import MatchValue

_MatchKind = p4i.MatchField
_KINDS_WITH_PRIORITY = (_MatchKind.TERNARY, _MatchKind.RANGE, _MatchKind.OPTIONAL)


def need_priority(fields: Iterable[p4i.MatchField]) -> bool:
    """Whether the entries of a table with these fields have priorities."""
    return any(field.match_type in _KINDS_WITH_PRIORITY for field in fields)


def to_bytestring(value: int) -> bytes:
    """P4Runtime's canonical bytestring, which is the shortest."""
    return value.to_bytes((value.bit_length() + 7) // 8 or 1)


def canonical(field: p4i.MatchField, value: MatchValue) -> MatchValue:
    """One spelling for each match, so that keys compare equal to those that a switch returns."""
    if value is None or field.match_type in (_MatchKind.EXACT, _MatchKind.OPTIONAL):
        return value
    if isinstance(value, int):
        return _match_only(field, value)
    if field.match_type == _MatchKind.RANGE:
        return None if value == (0, (1 << field.bitwidth) - 1) else value
    _, mask_or_prefix_length = value
    return value if mask_or_prefix_length else None


def _match_only(field: p4i.MatchField, value: int) -> tuple[int, int]:
    """The prefix, ternary match or range that holds one value and no other."""
    if field.match_type == _MatchKind.LPM:
        return value, field.bitwidth
    if field.match_type == _MatchKind.TERNARY:
        return value, (1 << field.bitwidth) - 1
    return value, value


def encode_field(field: p4i.MatchField, value: int | tuple[int, int]) -> p4r.FieldMatch:
    """The message for a match that is in its canonical form."""
    out = p4r.FieldMatch(field_id=field.id)
    if isinstance(value, int):
        whole = out.optional if field.match_type == _MatchKind.OPTIONAL else out.exact
        whole.value = to_bytestring(value)
    elif field.match_type == _MatchKind.LPM:
        out.lpm.value = to_bytestring(value[0])
        out.lpm.prefix_len = value[1]
    elif field.match_type == _MatchKind.TERNARY:
        out.ternary.value, out.ternary.mask = map(to_bytestring, value)
    else:
        out.range.low, out.range.high = map(to_bytestring, value)
    return out


def decode_field(field: p4r.FieldMatch) -> int | tuple[int, int]:
    """The match that a message holds."""
    match field.WhichOneof("field_match_type"):
        case "lpm":
            return int.from_bytes(field.lpm.value), field.lpm.prefix_len
        case "ternary":
            return int.from_bytes(field.ternary.value), int.from_bytes(field.ternary.mask)
        case "optional":
            return int.from_bytes(field.optional.value)
        case "range":
            return int.from_bytes(field.range.low), int.from_bytes(field.range.high)
    return int.from_bytes(field.exact.value)
