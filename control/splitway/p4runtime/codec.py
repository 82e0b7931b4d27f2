"""Converts between plain entries and P4Runtime messages, by the short names in P4Info.

It works on the protobuf messages directly. Going through finsy's entity classes makes a read of
1,024 counters several times slower, which the balancers' rounds cannot afford.
"""

from collections.abc import Mapping

from finsy.proto import p4i, p4r

from splitway.p4runtime.entries import (
    CLONE_SESSIONS,
    DEFAULT_KEY,
    Action,
    Change,
    Key,
    MatchValue,
    Operation,
    rate_limit,
    replicas,
)

_MatchKind = p4i.MatchField
_KINDS_WITH_PRIORITY = (_MatchKind.TERNARY, _MatchKind.RANGE, _MatchKind.OPTIONAL)
_CLONE_SESSION_COUNT = 2**15 - 1  # BMv2's, since P4Info does not say


class TableCodec:
    """Builds, encodes and decodes the match keys of one table."""

    def __init__(self, info: p4i.Table) -> None:
        self.name = info.preamble.alias
        self.full_name = info.preamble.name
        self.id = info.preamble.id
        self.size = info.size
        self.fields = tuple(info.match_fields)
        self.has_priority = any(field.match_type in _KINDS_WITH_PRIORITY for field in self.fields)
        self.has_settable_default = not info.const_default_action_id
        self._positions = {field.id: position for position, field in enumerate(self.fields)}
        self._all_exact = all(field.match_type == _MatchKind.EXACT for field in self.fields)

    def key(self, *, priority: int = 1, **values: MatchValue) -> Key:
        """Build a key from fields given by name. A value that matches everything becomes None."""
        key = tuple(_canonical(field, values.pop(field.name, None)) for field in self.fields)
        if values:
            raise KeyError(f"the table {self.name} has no field {next(iter(values))}")
        return (*key, priority) if self.has_priority else key

    def encode(self, key: Key, message: p4r.TableEntry) -> None:
        """Fill in the table id, the match and the priority."""
        message.table_id = self.id
        message.is_default_action = key == DEFAULT_KEY
        for field, value in zip(self.fields, key, strict=False):
            if value is not None:
                _encode_field(field, value, message.match.add(field_id=field.id))
        if key and self.has_priority:
            assert isinstance(key[-1], int)
            message.priority = key[-1]

    def decode(self, message: p4r.TableEntry) -> Key:
        """The key of an entry that a switch returned."""
        if message.is_default_action:
            return DEFAULT_KEY
        values: list[MatchValue] = [None] * len(self.fields)
        for field in message.match:
            value = int.from_bytes(field.exact.value) if self._all_exact else _decode_field(field)
            values[self._positions[field.field_id]] = value
        return (*values, message.priority) if self.has_priority else tuple(values)


class Codec:
    """Encodes and decodes the table entries, meters, clone sessions and packets of one P4Info.

    `sizes` has all that is written like a table, and `names` the counters and meters by id.
    """

    def __init__(self, info: p4i.P4Info) -> None:
        self.tables = {table.preamble.alias: TableCodec(table) for table in info.tables}
        self.actions = {action.preamble.alias: action for action in info.actions}
        self.counter_ids = {
            counter.preamble.alias: counter.preamble.id for counter in info.counters
        }
        self.meter_ids = {meter.preamble.alias: meter.preamble.id for meter in info.meters}
        self.sizes = {meter.preamble.alias: meter.size for meter in info.meters}
        self.sizes |= {name: table.size for name, table in self.tables.items()}
        self.sizes[CLONE_SESSIONS] = _CLONE_SESSION_COUNT
        self.names = {id_: name for name, id_ in (self.counter_ids | self.meter_ids).items()}
        self.tables_by_id = {table.id: table for table in self.tables.values()}
        self._actions_by_id = {action.preamble.id: action for action in info.actions}
        self._packet_fields = {
            header.preamble.name: {field.name: field.id for field in header.metadata}
            for header in info.controller_packet_metadata
        }
        self._enums = info.type_info.serializable_enums

    def action(self, name: str, /, **arguments: int) -> Action:
        """Build an action from arguments given by name."""
        names = [parameter.name for parameter in self.actions[name].params]
        if set(names) != arguments.keys():
            raise KeyError(f"the action {name} takes {names}, not {list(arguments)}")
        return Action(name, tuple(arguments[parameter] for parameter in names))

    def enum(self, name: str) -> dict[str, int]:
        """The members of a P4 enum that has an underlying type."""
        return {member.name: int.from_bytes(member.value) for member in self._enums[name].members}

    def encode_change(self, change: Change) -> p4r.Update:
        """The update that makes a change."""
        if change.table in self.meter_ids:
            return self._encode_meter_change(change)
        update = p4r.Update(type=change.operation.value)
        if change.table == CLONE_SESSIONS:
            session = update.entity.packet_replication_engine_entry.clone_session_entry
            _encode_session(change, session)
            return update
        entry = update.entity.table_entry
        self.tables[change.table].encode(change.key, entry)
        if change.operation is not Operation.DELETE:
            info = self.actions[change.action.name]
            action = entry.action.action
            action.action_id = info.preamble.id
            for parameter, value in zip(info.params, change.action.arguments, strict=True):
                action.params.add(param_id=parameter.id, value=_to_bytes(value))
        return update

    def _encode_meter_change(self, change: Change) -> p4r.Update:
        """A meter cell always exists, so a delete resets it. Both of its rates are set alike."""
        update = p4r.Update(type=p4r.Update.MODIFY)
        entry = update.entity.meter_entry
        (index,) = change.key
        assert isinstance(index, int)
        entry.meter_id = self.meter_ids[change.table]
        entry.index.index = index
        if change.operation is not Operation.DELETE:
            entry.config.cir, entry.config.cburst = change.action.arguments
            entry.config.pir, entry.config.pburst = change.action.arguments
        return update

    def decode_meter(self, message: p4r.MeterEntry) -> tuple[str, Key, Action]:
        """A configured meter, as an entry."""
        limit = rate_limit(message.config.cir, message.config.cburst)
        return self.names[message.meter_id], (message.index.index,), limit

    def decode_session(self, message: p4r.CloneSessionEntry) -> tuple[str, Key, Action]:
        """A clone session, as an entry."""
        ports = (
            replica.egress_port or int.from_bytes(replica.port) for replica in message.replicas
        )
        return CLONE_SESSIONS, (message.session_id,), replicas(ports)

    def decode_entry(self, message: p4r.TableEntry) -> tuple[str, Key, Action]:
        """The table, key and action of an entry that a switch returned."""
        table = self.tables_by_id[message.table_id]
        info = self._actions_by_id[message.action.action.action_id]
        given = {param.param_id: param.value for param in message.action.action.params}
        arguments = tuple(int.from_bytes(given[parameter.id]) for parameter in info.params)
        return table.name, table.decode(message), Action(info.preamble.alias, arguments)

    def encode_packet(self, frame: bytes, header: Mapping[str, int]) -> p4r.PacketOut:
        """A packet-out. Header fields that are not given are zero."""
        packet = p4r.PacketOut(payload=frame)
        for name, value in header.items():
            field_id = self._packet_fields["packet_out"][name]
            packet.metadata.add(metadata_id=field_id, value=_to_bytes(value))
        return packet

    def decode_packet(self, packet: p4r.PacketIn) -> dict[str, int]:
        """The header fields of a packet-in, by name."""
        values = {field.metadata_id: int.from_bytes(field.value) for field in packet.metadata}
        field_ids = self._packet_fields["packet_in"]
        return {name: values[field_id] for name, field_id in field_ids.items()}


def _encode_session(change: Change, message: p4r.CloneSessionEntry) -> None:
    (session,) = change.key
    assert isinstance(session, int)
    message.session_id = session
    for port in change.action.arguments:
        message.replicas.add(egress_port=port)


def _to_bytes(value: int) -> bytes:
    """P4Runtime's canonical bytestring, which is the shortest."""
    return value.to_bytes((value.bit_length() + 7) // 8 or 1)


def _canonical(field: p4i.MatchField, value: MatchValue) -> MatchValue:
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


def _encode_field(field: p4i.MatchField, value: int | tuple[int, int], out: p4r.FieldMatch) -> None:
    if isinstance(value, int):
        whole = out.optional if field.match_type == _MatchKind.OPTIONAL else out.exact
        whole.value = _to_bytes(value)
    elif field.match_type == _MatchKind.LPM:
        out.lpm.value = _to_bytes(value[0])
        out.lpm.prefix_len = value[1]
    elif field.match_type == _MatchKind.TERNARY:
        out.ternary.value, out.ternary.mask = map(_to_bytes, value)
    else:
        out.range.low, out.range.high = map(_to_bytes, value)


def _decode_field(field: p4r.FieldMatch) -> MatchValue:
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
