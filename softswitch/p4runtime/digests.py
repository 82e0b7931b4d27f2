"""Configures digests, and turns their lists into stream messages."""

from collections.abc import Callable, Iterator

from finsy.proto import p4i, p4r, p4t, rpc_code

from softswitch.digests import Digest, DigestConfig, SentList, take_samples
from softswitch.p4runtime.status import RequestError, encode_value, invalid, unimplemented
from softswitch.program import DataPlane


class Digests:
    """A program's digests as P4Runtime sees them. `clock` gives microseconds."""

    def __init__(self, info: p4i.P4Info, plane: DataPlane, clock: Callable[[], int]) -> None:
        self._memory = plane.memory
        self._clock = clock
        self._program_specs = plane.description.digests
        by_name = {spec.name: spec for spec in self._program_specs.values()}
        ids = {each.preamble.name: each.preamble.id for each in info.digests}
        self._specs = {digest_id: by_name[name] for name, digest_id in ids.items()}
        self._shapes = {each.preamble.id: _shape(each, info.type_info) for each in info.digests}
        self._digests = {digest_id: Digest() for digest_id in self._specs}
        # p4c gives a digest that is no struct another name in P4Info, so nobody can ask for it.
        self._by_number = {
            number: self._digests[ids[spec.name]] if spec.name in ids else Digest()
            for number, spec in self._program_specs.items()
        }
        self._entries: dict[int, p4r.DigestEntry] = {}

    def write(self, kind: int, entry: p4r.DigestEntry) -> None:
        """Start, change or stop one digest."""
        digest_id = entry.digest_id
        if digest_id not in self._digests:
            message = (
                f"the program sends no digest with the id {digest_id} and a struct as its type"
            )
            raise RequestError(rpc_code.NOT_FOUND, message)
        if kind not in (p4r.Update.INSERT, p4r.Update.MODIFY, p4r.Update.DELETE):
            raise invalid("the update has no type")
        if kind != p4r.Update.INSERT:
            self._require(digest_id)
        elif digest_id in self._entries:
            raise RequestError(rpc_code.ALREADY_EXISTS, "the digest is configured")
        self._collect()
        config = None
        if kind == p4r.Update.DELETE:
            del self._entries[digest_id]
        else:
            self._entries[digest_id] = p4r.DigestEntry.FromString(entry.SerializeToString())
            given = entry.config
            config = DigestConfig(given.max_timeout_ns, given.max_list_size, given.ack_timeout_ns)
        self._digests[digest_id].configure(config, self._clock())

    def read(self, request: p4r.DigestEntry, response: p4r.ReadResponse) -> None:
        """Add one digest's configuration."""
        if not request.digest_id:
            raise unimplemented("digests are read one at a time")
        response.entities.add(digest_entry=self._require(request.digest_id))

    def acknowledge(self, ack: p4r.DigestListAck) -> None:
        """Let the samples of a list through again. BMv2 ignores one that it does not know."""
        if ack.digest_id in self._digests:
            self._collect()
            self._digests[ack.digest_id].acknowledge(ack.list_id, self._clock())

    def take_lists(self, now: int) -> Iterator[p4r.StreamMessageResponse]:
        """The lists that are due."""
        self._collect()
        for digest_id, digest in self._digests.items():
            digest.advance(now)
            for sent in digest.sent:
                yield self._message(digest_id, sent)
            digest.sent.clear()

    def _require(self, digest_id: int) -> p4r.DigestEntry:
        if digest_id not in self._entries:
            raise RequestError(rpc_code.NOT_FOUND, "no such digest is configured")
        return self._entries[digest_id]

    def _collect(self) -> None:
        """Catch up with the packets, each at its own time."""
        if self._memory.sample_words:
            for number, time, sample in take_samples(self._memory, self._program_specs):
                self._by_number[number].add(sample, time)

    def _message(self, digest_id: int, sent: SentList) -> p4r.StreamMessageResponse:
        message = p4r.StreamMessageResponse()
        message.digest.digest_id = digest_id
        message.digest.list_id = sent.list_id
        message.digest.timestamp = 1000 * sent.time
        shape = self._shapes[digest_id]
        for sample in sent.samples:
            data = message.digest.data.add()
            for value in self._specs[digest_id].values(sample):
                member = data if shape == "bitstring" else getattr(data, shape).members.add()
                member.bitstring = encode_value(value)
        return message


def _shape(digest: p4i.Digest, types: p4t.P4TypeInfo) -> str:
    """The field of `P4Data` that holds a sample. Raises for the types that BMv2 refuses."""
    kind = digest.type_spec
    shape = kind.WhichOneof("type_spec")
    members = [kind]
    if shape == "tuple":
        members = list(kind.tuple.members)
    elif shape == "struct":
        if kind.struct.name not in types.structs:
            raise invalid(f"P4Info lacks the struct {kind.struct.name}")
        members = [member.type_spec for member in types.structs[kind.struct.name].members]
    if any(member.bitstring.WhichOneof("type_spec") != "bit" for member in members):
        raise unimplemented(f"as on BMv2, the digest {digest.preamble.name} may hold only bit<n>")
    return str(shape)
