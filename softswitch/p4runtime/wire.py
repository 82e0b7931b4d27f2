"""Protobuf's wire format in machine code, and the parts of P4Runtime's messages that need it.

Machine code checks no index, so every read stays before the `end` of the message that it is in.
"""

from finsy.proto import p4r

from softswitch.native.marks import native
from softswitch.native.memory import Array, Bytes, Struct


def _of_number(field: int) -> int:
    return field << 3


def _of_bytes(field: int) -> int:
    """The tag of a byte string or a message, which starts with its length."""
    return field << 3 | 2


class Tag:
    """The byte that opens each field."""

    UPDATE = _of_bytes(p4r.WriteRequest.UPDATES_FIELD_NUMBER)
    UPDATE_TYPE = _of_number(p4r.Update.TYPE_FIELD_NUMBER)
    UPDATE_ENTITY = _of_bytes(p4r.Update.ENTITY_FIELD_NUMBER)
    RESPONSE_ENTITY = _of_bytes(p4r.ReadResponse.ENTITIES_FIELD_NUMBER)

    TABLE_ENTRY = _of_bytes(p4r.Entity.TABLE_ENTRY_FIELD_NUMBER)
    TABLE_ID = _of_number(p4r.TableEntry.TABLE_ID_FIELD_NUMBER)
    MATCH = _of_bytes(p4r.TableEntry.MATCH_FIELD_NUMBER)
    TABLE_ACTION = _of_bytes(p4r.TableEntry.ACTION_FIELD_NUMBER)
    PRIORITY = _of_number(p4r.TableEntry.PRIORITY_FIELD_NUMBER)
    ENTRY_COUNTS = _of_bytes(p4r.TableEntry.COUNTER_DATA_FIELD_NUMBER)
    IS_DEFAULT = _of_number(p4r.TableEntry.IS_DEFAULT_ACTION_FIELD_NUMBER)

    FIELD_ID = _of_number(p4r.FieldMatch.FIELD_ID_FIELD_NUMBER)
    EXACT = _of_bytes(p4r.FieldMatch.EXACT_FIELD_NUMBER)
    TERNARY = _of_bytes(p4r.FieldMatch.TERNARY_FIELD_NUMBER)
    LPM = _of_bytes(p4r.FieldMatch.LPM_FIELD_NUMBER)
    RANGE = _of_bytes(p4r.FieldMatch.RANGE_FIELD_NUMBER)
    OPTIONAL = _of_bytes(p4r.FieldMatch.OPTIONAL_FIELD_NUMBER)
    VALUE = _of_bytes(p4r.FieldMatch.Exact.VALUE_FIELD_NUMBER)  # in every kind but a range
    MASK = _of_bytes(p4r.FieldMatch.Ternary.MASK_FIELD_NUMBER)
    PREFIX_LENGTH = _of_number(p4r.FieldMatch.LPM.PREFIX_LEN_FIELD_NUMBER)
    LOW = _of_bytes(p4r.FieldMatch.Range.LOW_FIELD_NUMBER)
    HIGH = _of_bytes(p4r.FieldMatch.Range.HIGH_FIELD_NUMBER)

    ACTION = _of_bytes(p4r.TableAction.ACTION_FIELD_NUMBER)
    ACTION_ID = _of_number(p4r.Action.ACTION_ID_FIELD_NUMBER)
    PARAMETER = _of_bytes(p4r.Action.PARAMS_FIELD_NUMBER)
    PARAMETER_ID = _of_number(p4r.Action.Param.PARAM_ID_FIELD_NUMBER)
    ARGUMENT = _of_bytes(p4r.Action.Param.VALUE_FIELD_NUMBER)

    DIRECT_COUNTER = _of_bytes(p4r.Entity.DIRECT_COUNTER_ENTRY_FIELD_NUMBER)
    COUNTED_ENTRY = _of_bytes(p4r.DirectCounterEntry.TABLE_ENTRY_FIELD_NUMBER)
    COUNTS = _of_bytes(p4r.DirectCounterEntry.DATA_FIELD_NUMBER)
    OCTETS = _of_number(p4r.CounterData.BYTE_COUNT_FIELD_NUMBER)
    PACKETS = _of_number(p4r.CounterData.PACKET_COUNT_FIELD_NUMBER)


class FieldFormat(Struct):
    """A match field or a parameter: its id in P4Info, and its bits, counted from a row's start.

    A match field has the `tag` of its kind, and `first_bit` is that of its value.
    """

    id: int
    tag: int
    first_bit: int
    width: int


class ActionFormat(Struct):
    """One of a table's actions, with its ids in P4Info and in the program."""

    id: int
    program_id: int
    is_only_default: bool
    parameters: Array[FieldFormat]


class TableFormat(Struct):
    """How the messages of a table map to its rows. `number` is its place in a plane's `tables`."""

    id: int
    number: int
    most_entries: int
    has_priority: bool
    takes_bulk: bool
    key_fields: Array[FieldFormat]
    actions: Array[ActionFormat]


class Cursor(Struct):
    """A place in an encoded message."""

    octets: Bytes
    place: int


ABSENT = -1
"""The end of a field that is not there, or does not fit its message. Nothing is found before it."""

_CUT_SHORT = -1  # no id, kind, priority or length is negative


@native
def take_number(cursor: Cursor, tag: int, end: int) -> int:
    """Read a number if it is the next field before `end`. One that is left out is 0."""
    return _take_varint(cursor, end) if _takes_tag(cursor, tag, end) else 0


@native
def enter(cursor: Cursor, tag: int, end: int) -> int:
    """Go into a byte string or a message if it is the next field, and return where it ends."""
    if not _takes_tag(cursor, tag, end):
        return ABSENT
    length = _take_varint(cursor, end)
    return cursor.place + length if 0 <= length <= end - cursor.place else ABSENT


@native
def _takes_tag(cursor: Cursor, tag: int, end: int) -> bool:
    if cursor.place >= end or cursor.octets[cursor.place] != tag:
        return False
    cursor.place += 1
    return True


@native
def _take_varint(cursor: Cursor, end: int) -> int:
    """Seven bits a byte, lowest first. All bytes but the last have their top bit set."""
    number = 0
    shift = 0
    octet = 0x80
    while octet & 0x80:
        if cursor.place >= end or shift >= 64:
            return _CUT_SHORT
        octet = cursor.octets[cursor.place]
        cursor.place += 1
        number |= (octet & 0x7F) << shift
        shift += 7
    return number


@native
def prepend_octet(cursor: Cursor, octet: int) -> None:
    """Write one byte. Messages are written from their end, so that each length is known in time."""
    cursor.place -= 1
    cursor.octets[cursor.place] = octet


@native
def prepend_number(cursor: Cursor, tag: int, number: int) -> None:
    """Write a field that is a number."""
    shift = 0
    while shift < 63 and (number < 0 or number >> (shift + 7)):
        shift += 7
    prepend_octet(cursor, 1 if number < 0 else number >> shift)
    while shift:
        shift -= 7
        prepend_octet(cursor, (number >> shift) & 0x7F | 0x80)
    prepend_octet(cursor, tag)


@native
def enclose(cursor: Cursor, tag: int, end: int) -> None:
    """Make a field of all that has been written since the cursor was at `end`."""
    prepend_number(cursor, tag, end - cursor.place)
