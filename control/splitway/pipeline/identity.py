"""How a switch remembers which node it is: in `notes`, a table that no host's packet passes.

| kind | subject | value |
|---|---|---|
| IDENTITY | 0 | the inventory's revision, and the switch's number |
| NODE_NAME | a switch's number, and a position | eight bytes of its node's name |
| CABLE | the near switch and port | the far ones, and the rest of a `Cable` |

Each note stands alone, and a name has an end mark. So the notes can be read after any phase of an
update that was cut short.
"""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

from splitway.model.forwarding import NoteKind
from splitway.model.inventory import FINGERPRINT_BITS, Cable, Cabling, Identity, Inventory, Port
from splitway.model.wiring import port_of_mac
from splitway.p4runtime.entries import Action
from splitway.p4runtime.switch import Switch
from splitway.pipeline.schema import CPU_PORT, NEXT_HOPS_TABLE, NOTES_TABLE, PORTS_TABLE

Notes = Mapping[tuple[NoteKind, int], int]

_NOTE_BYTES = 8
_END_OF_NAME = b"\xff"  # which UTF-8 never has
# The widths of the fields in a subject or a value, the most significant first.
_IDENTITY = (48, 16)
_NAME_PART = (16, 32)
_PORT = (16, 9)
_CABLE = (*_PORT, 22, FINGERPRINT_BITS, 1)


def notes_of(identity: Identity) -> Notes:
    """The notes that make a switch remember its identity."""
    part = identity.part
    notes = {(NoteKind.IDENTITY, 0): _packed(_IDENTITY, (part.revision, identity.number))}
    for number, name in part.names.items():
        text = name.encode(errors="surrogatepass") + _END_OF_NAME
        for position, start in enumerate(range(0, len(text), _NOTE_BYTES)):
            value = int.from_bytes(text[start : start + _NOTE_BYTES], "little")
            notes[NoteKind.NODE_NAME, _packed(_NAME_PART, (number, position))] = value
    for cable in part.cables:
        fields = (*cable.far, cable.number, cable.fingerprint, cable.is_retired)
        notes[NoteKind.CABLE, _packed(_PORT, cable.near)] = _packed(_CABLE, fields)
    return notes


def identity_in(notes: Mapping[Any, int]) -> Identity | None:
    """The inverse of `notes_of`, or None if the notes do not say which node the switch is."""
    revision, own_number = _unpacked(_IDENTITY, notes.get((NoteKind.IDENTITY, 0), 0))
    names = _node_names(notes)
    if own_number not in names:
        return None
    cables = frozenset(cable for cable in _cables(notes) if cable.switches <= names.keys())
    return Identity(own_number, Inventory(names, cables, revision))


async def read_identity(switch: Switch) -> Identity | Cabling | None:
    """What a switch that runs any release's pipeline says of itself. A blank one says nothing."""
    wanted = (NOTES_TABLE, PORTS_TABLE, NEXT_HOPS_TABLE)
    tables = await switch.read_entries([name for name in wanted if name in switch.codec.tables])
    notes = {key: action.arguments[0] for key, action in tables.get(NOTES_TABLE, {}).items()}
    ports = tables.get(PORTS_TABLE, {})
    next_hops = tables.get(NEXT_HOPS_TABLE, {})
    return identity_in(notes) or _cabling(ports, next_hops)


def _cabling(ports: Mapping[Any, Action], next_hops: Mapping[Any, Action]) -> Cabling | None:
    """What the entries of a switch without notes reveal of its number and its neighbours.

    Every release gives the ports between switches the addresses of `port_mac`.
    """
    # A controller that hands punted packets back lists the CPU port as a host's.
    roles = {port: action.name for (port,), action in ports.items() if port != CPU_PORT}
    number = None
    far_ends = {}
    for action in next_hops.values():
        port, src_mac, dst_mac = action.arguments[:3]
        near = port_of_mac(src_mac)
        if near and roles.get(port) == "core_port":
            number = near[0]
            far = port_of_mac(dst_mac)
            far_ends[port] = Port(*far) if far else None
    host_ports = frozenset(port for port, role in roles.items() if role == "host_port")
    return Cabling(number, far_ends, host_ports) if number else None


def _cables(notes: Mapping[Any, int]) -> set[Cable]:
    cables = set()
    for (kind, subject), value in notes.items():
        if kind == NoteKind.CABLE:
            switch, port, number, fingerprint, is_retired = _unpacked(_CABLE, value)
            near = Port(*_unpacked(_PORT, subject))
            cables.add(Cable(near, Port(switch, port), number, fingerprint, bool(is_retired)))
    return cables


def _node_names(notes: Mapping[Any, int]) -> dict[int, str]:
    """The names that are complete, by their switches' numbers."""
    numbers = {_unpacked(_NAME_PART, key)[0] for kind, key in notes if kind == NoteKind.NODE_NAME}
    names = {number: _node_name(notes, number) for number in sorted(numbers)}
    return {number: name for number, name in names.items() if name is not None}


def _node_name(notes: Mapping[Any, int], number: int) -> str | None:
    text = b""
    for position in itertools.count():
        value = notes.get((NoteKind.NODE_NAME, _packed(_NAME_PART, (number, position))))
        if value is None:
            break
        text += value.to_bytes(_NOTE_BYTES, "little")
    name, mark, _ = text.partition(_END_OF_NAME)
    try:
        return name.decode(errors="surrogatepass") if mark else None
    except UnicodeDecodeError:
        return None


def _packed(widths: Sequence[int], fields: Sequence[int]) -> int:
    """Bit fields side by side, the first highest."""
    value = 0
    for width, field in zip(widths, fields, strict=True):
        value = value << width | field
    return value


def _unpacked(widths: Sequence[int], value: int) -> list[int]:
    fields = []
    for width in reversed(widths):
        value, field = divmod(value, 1 << width)
        fields.append(field)
    return fields[::-1]
