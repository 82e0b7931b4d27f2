"""Asks a switch of either kind, and writes down its answers in a form that can be compared."""

import contextlib
import hashlib
import queue
import select

import grpc
from finsy.proto import U128, p4r, p4r_grpc, rpc_code, rpc_status

from splitway.lab.nanomsg_switch import NanomsgSwitch
from splitway.pipeline.schema import CPU_PORT

ELECTION_ID = 10
TIMEOUT = 600  # only ends a run that hangs; loading a program can take a busy machine long
WINDOW = 40  # with the markers, it fits BMv2's egress queue of 64
# BMv2 has four egress threads, chosen by port. A marker through each shows that all have drained.
MARKER_PORTS = (100, 101, 102, 103)
PRIORITY_QUEUES = 6  # so that two priorities have none


@contextlib.contextmanager
def probing(kind):
    arguments = ["--priority-queues", str(PRIORITY_QUEUES)]
    with NanomsgSwitch(kind, cpu_port=None, grpc_arguments=arguments) as bench:
        bench.connect()
        options = [("grpc.enable_http_proxy", 0), ("grpc.max_metadata_size", 2**22)]
        with grpc.insecure_channel(bench.process.address, options) as channel:
            yield Probe(bench, p4r_grpc.P4RuntimeStub(channel))


class Stream:
    """A stream channel, for arbitration."""

    def __init__(self, stub):
        self._outbox = queue.Queue()
        self._call = stub.StreamChannel(iter(self._outbox.get, None), timeout=3 * TIMEOUT)

    def claim(self, election_id, device_id=0):
        claim = {"device_id": device_id, "election_id": U128.encode(election_id)}
        self._outbox.put(p4r.StreamMessageRequest(arbitration=claim))
        return self.next_update()

    def next_update(self):
        """The next arbitration update, or how the stream ended, in words."""
        try:
            update = next(self._call).arbitration
        except grpc.RpcError as error:
            return f"closed with {error.code().name}"
        return f"{rpc_code.Code.Name(update.status.code)}, primary {update.election_id.low}"

    def close(self):
        self._outbox.put(None)


class Probe:
    """Puts named questions to one switch. `answers` has what it said to each."""

    def __init__(self, bench, stub):
        self.answers = {}
        self.stub = stub
        self._bench = bench

    def note(self, question, answer):
        assert question not in self.answers
        self.answers[question] = answer

    def call(self, question, method, request):
        """Note a call's status, with each update's own if it is a batch. Return the response."""
        try:
            response = getattr(self.stub, method)(request, timeout=TIMEOUT)
            response = list(response) if method == "Read" else response
        except grpc.RpcError as error:
            assert error.code() != grpc.StatusCode.UNAVAILABLE, f"the switch died at: {question}"
            details = dict(error.trailing_metadata()).get("grpc-status-details-bin", b"")
            updates = rpc_status.Status.FromString(details).details
            codes = [p4r.Error.FromString(update.value).canonical_code for update in updates]
            self.note(question, " ".join([error.code().name, *map(rpc_code.Code.Name, codes)]))
            return None
        self.note(question, "OK")
        return response

    def set_pipeline(self, question, config, **fields):
        defaults = {"action": "VERIFY_AND_COMMIT", "election_id": U128.encode(ELECTION_ID)}
        request = p4r.SetForwardingPipelineConfigRequest(config=config, **defaults | fields)
        self.call(question, "SetForwardingPipelineConfig", request)

    def write(self, question, updates, **fields):
        defaults = {"election_id": U128.encode(ELECTION_ID)}
        self.call(question, "Write", p4r.WriteRequest(updates=updates, **defaults | fields))

    def read(self, question, entity, **fields):
        responses = self.call(question, "Read", p4r.ReadRequest(entities=[entity], **fields))
        if responses is not None:
            found = [_canonical(entity) for part in responses for entity in part.entities]
            self.answers[question] = summary(found)

    def forward(self, question, arrivals, window=WINDOW, passes=1):
        """Send (port, frame) pairs, and note the ports and bytes that leave, a window at a time.

        A packet or its copies may join a queue `passes` times, each behind one round of markers.
        """
        for start in range(0, len(arrivals), window):
            for port, frame in arrivals[start : start + window]:
                self._bench.send(port, frame)
            departures = []
            for _ in range(passes):
                departures += self._departures()
            self.note(f"{question} from {start}", summary(departures))

    def _departures(self):
        """What leaves before a new round of markers has come back."""
        for port in MARKER_PORTS:
            self._bench.send(CPU_PORT, (port << 7).to_bytes(2) + b"marker")
        departures = []
        markers = 0
        while markers < len(MARKER_PORTS):
            assert select.select([self._bench.socket.recv_fd], [], [], TIMEOUT)[0], "no marker"
            for port, frame in self._bench.departures():
                if port in MARKER_PORTS:
                    markers += 1
                else:
                    departures.append(port.to_bytes(2) + frame)
        return departures


def _canonical(entity):
    """An entity's bytes, with its replicas sorted, since P4Runtime leaves their order open."""
    replication = entity.packet_replication_engine_entry
    if kind := replication.WhichOneof("type"):
        getattr(replication, kind).replicas.sort(key=lambda replica: replica.SerializeToString())
    return entity.SerializeToString()


def summary(items):
    """The number of byte strings and a digest of them, whatever their order."""
    digest = hashlib.sha256(repr(sorted(items)).encode()).hexdigest()
    return f"{len(items)} items, {digest[:12]}"
