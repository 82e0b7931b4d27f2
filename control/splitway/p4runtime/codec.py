"""Converts between plain entries and P4Runtime messages, by the short names in P4Info.

It works on the protobuf messages directly. Going through finsy's entity classes makes a read of
1,024 counters several times slower, which the balancers' rounds cannot afford.
"""

import functools
import itertools
from collections.abc import Iterable, Mapping, Sequence
from operator import getitem, itemgetter

from finsy.proto import p4i, p4r

from splitway.p4runtime import wire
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
from splitway.p4runtime.matches import (
    canonical,
    decode_field,
    encode_field,
    need_priority,
    to_bytestring,
)
from splitway.p4runtime.wire import EncodedUpdate, Memo

_CLONE_SESSION_COUNT = 2**15 - 1  # BMv2's, since P4Info does not say
_IS_DEFAULT = p4r.TableEntry(is_default_action=True).SerializeToString()
_MOST_COUNTED_KEYS = 1 << 18
_UPDATE_HEADERS = {
    operation: Memo(functools.partial(wire.update_header, operation.value))
    for operation in Operation
}
_ACTION_HEADERS = Memo(wire.action_header)


class TableCodec:
    """Builds, encodes and decodes the match keys of one table.

    `encoded_id` is how each of its encoded entries starts, and `encoded_keys` adds their matches.
    """

    def __init__(self, info: p4i.Table) -> None:
        self.name = info.preamble.alias
        self.full_name = info.preamble.name
        self.id = info.preamble.id
        self.size = info.size
        self.fields = tuple(info.match_fields)
        self.has_priority = need_priority(self.fields)
        self.has_settable_default = not info.const_default_action_id
        self._positions = {field.id: position for position, field in enumerate(self.fields)}
        self._all_exact = all(field.match_type == p4i.MatchField.EXACT for field in self.fields)
        self.encoded_id = p4r.TableEntry(table_id=self.id).SerializeToString()
        self._pieces = [Memo(functools.partial(_field_piece, field)) for field in self.fields]
        self.encoded_keys = Memo(self._encode_key)

    def key(self, *, priority: int = 1, **values: MatchValue) -> Key:
        """Build a key from fields given by name. A value that matches everything becomes None."""
        key = tuple(canonical(field, values.pop(field.name, None)) for field in self.fields)
        if values:
            raise KeyError(f"the table {self.name} has no field {next(iter(values))}")
        return (*key, priority) if self.has_priority else key

    def encode(self, key: Key, action: bytes = b"") -> bytes:
        """A `TableEntry`, given its encoded action if it has one. Its fields are in their order."""
        entry = self.encoded_keys[key] + action
        if key == DEFAULT_KEY:
            return entry + _IS_DEFAULT
        return entry + _encode_priority(key[-1]) if self.has_priority else entry

    def decode(self, message: p4r.TableEntry) -> Key:
        """The key of an entry that a switch returned."""
        if message.is_default_action:
            return DEFAULT_KEY
        values: list[MatchValue] = [None] * len(self.fields)
        for field in message.match:
            value = int.from_bytes(field.exact.value) if self._all_exact else decode_field(field)
            values[self._positions[field.field_id]] = value
        return (*values, message.priority) if self.has_priority else tuple(values)

    def _encode_key(self, key: Key) -> bytes:
        return self.encoded_id + b"".join(map(getitem, self._pieces, key))


class Codec:
    """Encodes and decodes the table entries, meters, clone sessions and packets of one P4Info.

    `sizes` has all that is written like a table, and `names` the counters and meters by id.
    `decoded_keys` has the table and the key of an encoded `TableEntry`.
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
        self.decoded_keys = Memo(self._decode_key, _MOST_COUNTED_KEYS)
        self._encoded_actions = Memo(self._encode_action)
        self._decoded_actions = Memo(self._decode_action)
        self._action_pieces = {name: _action_pieces(info) for name, info in self.actions.items()}

    def action(self, name: str, /, **arguments: int) -> Action:
        """Build an action from arguments given by name."""
        names = [parameter.name for parameter in self.actions[name].params]
        if set(names) != arguments.keys():
            raise KeyError(f"the action {name} takes {names}, not {list(arguments)}")
        return Action(name, tuple(arguments[parameter] for parameter in names))

    def enum(self, name: str) -> dict[str, int]:
        """The members of a P4 enum that has an underlying type."""
        return {member.name: int.from_bytes(member.value) for member in self._enums[name].members}

    def encode_changes(self, changes: Iterable[Change]) -> list[EncodedUpdate]:
        """The updates that make some changes."""
        updates: list[EncodedUpdate] = []
        for (operation, table), alike in itertools.groupby(changes, itemgetter(0, 1)):
            if table in self.tables:
                entries = self._encode_entries(operation, self.tables[table], alike)
                headers = _UPDATE_HEADERS[operation]
                updates += [headers[len(entry)] + entry for entry in entries]
            elif table == CLONE_SESSIONS:
                updates += map(wire.encode_update, map(_encode_session_change, alike))
            else:
                updates += map(wire.encode_update, map(self._encode_meter_change, alike))
        return updates

    def encode_change(self, change: Change) -> p4r.Update:
        """The update that makes one change, as a message."""
        return wire.write_request(self.encode_changes([change])).updates[0]

    def writes_to(self, table: str, updates: Sequence[EncodedUpdate]) -> bool:
        """Whether any of the updates is to an entry of a table."""
        codec = self.tables[table]
        encoded_id = codec.encoded_id
        if encoded_id not in b"".join(updates):
            return False
        likely = (wire.write_request([one]) for one in updates if one.find(encoded_id) >= 0)
        return any(one.updates[0].entity.table_entry.table_id == codec.id for one in likely)

    def _encode_entries(
        self, operation: Operation, table: TableCodec, changes: Iterable[Change]
    ) -> list[bytes]:
        actions = self._encoded_actions
        if operation is Operation.DELETE:
            return [table.encode(key, b"") for _, _, key, _ in changes]
        if operation is Operation.INSERT and not table.has_priority:
            # A large network starts with a million of these, which are worth a call less each.
            keys = table.encoded_keys
            return [keys[key] + actions[action] for _, _, key, action in changes]
        return [table.encode(key, actions[action]) for _, _, key, action in changes]

    def _decode_key(self, encoded: bytes) -> tuple[str, Key]:
        message = p4r.TableEntry.FromString(encoded)
        table = self.tables_by_id[message.table_id]
        return table.name, table.decode(message)

    def _encode_action(self, action: Action) -> bytes:
        encoded_id, parameters = self._action_pieces[action.name]
        if len(action.arguments) != len(parameters):
            raise ValueError(f"the action {action.name} takes {len(parameters)} arguments")
        encoded = encoded_id + b"".join(map(getitem, parameters, action.arguments))
        return _ACTION_HEADERS[len(encoded)] + encoded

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
        return CLONE_SESSIONS, (message.session_id,), replicas(map(port_of, message.replicas))

    def decode_entry(self, message: p4r.TableEntry) -> tuple[str, Key, Action]:
        """The table, key and action of an entry that a switch returned."""
        table = self.tables_by_id[message.table_id]
        action = self._decoded_actions[message.action.action.SerializeToString()]
        return table.name, table.decode(message), action

    def _decode_action(self, encoded: bytes) -> Action:
        message = p4r.Action.FromString(encoded)
        info = self._actions_by_id[message.action_id]
        given = {param.param_id: param.value for param in message.params}
        arguments = tuple(int.from_bytes(given[parameter.id]) for parameter in info.params)
        return Action(info.preamble.alias, arguments)

    def encode_packet(self, frame: bytes, header: Mapping[str, int]) -> p4r.PacketOut:
        """A packet-out. Header fields that are not given are zero."""
        packet = p4r.PacketOut(payload=frame)
        for name, value in header.items():
            field_id = self._packet_fields["packet_out"][name]
            packet.metadata.add(metadata_id=field_id, value=to_bytestring(value))
        return packet

    def decode_packet(self, packet: p4r.PacketIn) -> dict[str, int]:
        """The header fields of a packet-in, by name."""
        values = {field.metadata_id: int.from_bytes(field.value) for field in packet.metadata}
        field_ids = self._packet_fields["packet_in"]
        return {name: values[field_id] for name, field_id in field_ids.items()}


def port_of(replica: p4r.Replica) -> int:
    """A replica's port, which P4Runtime has two fields for."""
    return replica.egress_port or int.from_bytes(replica.port)


def shared_codec(info: p4i.P4Info) -> Codec:
    """The one codec for all switches with this P4Info, which thus share what it has encoded."""
    return _codec_of(info.SerializeToString())


@functools.lru_cache(maxsize=8)
def _codec_of(encoded_info: bytes) -> Codec:
    return Codec(p4i.P4Info.FromString(encoded_info))


def _encode_session_change(change: Change) -> p4r.Update:
    update = p4r.Update(type=change.operation.value)
    message = update.entity.packet_replication_engine_entry.clone_session_entry
    (session,) = change.key
    assert isinstance(session, int)
    message.session_id = session
    for port in change.action.arguments:
        message.replicas.add(egress_port=port)
    return update


def _action_pieces(info: p4i.Action) -> tuple[bytes, list[Memo[int, bytes]]]:
    """The pieces of an `Action`: its id, and each parameter's by value."""
    encoded_id = p4r.Action(action_id=info.preamble.id).SerializeToString()
    encoders = (functools.partial(_encode_argument, parameter.id) for parameter in info.params)
    return encoded_id, [Memo(encode) for encode in encoders]


def _encode_argument(parameter_id: int, value: int) -> bytes:
    action = p4r.Action()
    action.params.add(param_id=parameter_id, value=to_bytestring(value))
    return action.SerializeToString()


def _encode_priority(priority: MatchValue) -> bytes:
    assert isinstance(priority, int)
    return p4r.TableEntry(priority=priority).SerializeToString()


def _field_piece(field: p4i.MatchField, value: MatchValue) -> bytes:
    if value is None:
        return b""
    return p4r.TableEntry(match=[encode_field(field, value)]).SerializeToString()
