"""Questions to a switch that runs `resources.p4`, with its digests and idle notifications."""

import itertools
from concurrent.futures import ThreadPoolExecutor, wait

from finsy.proto import p4r

from tests.differential.probe import ELECTION_ID, Stream, summary
from tests.differential.requests_script import KINDS
from tests.differential.resources_messages import Resources


class Session(Stream):
    """The primary's stream to a switch that runs the program. Questions are numbered."""

    def __init__(self, probe):
        super().__init__(probe.stub)
        self.probe = probe
        self.resources = Resources()
        self._numbers = itertools.count()
        self.claim(ELECTION_ID)

    def named(self, question):
        return f"{next(self._numbers)} {question}"

    def load(self):
        self.probe.set_pipeline(self.named("load"), self.resources.config)

    def write(self, question, kind, *entities):
        updates = [p4r.Update(type=kind, entity=entity) for entity in entities]
        self.probe.write(self.named(f"{question}: {kind}"), updates)

    def read(self, question, entity=None, **fields):
        self.probe.read(self.named(f"{question}: read"), entity or p4r.Entity(**fields))

    def forward(self, question, frames):
        self.probe.forward(self.named(question), [(1, each) for each in frames])

    def try_every_kind(self, question, entity):
        updates = [p4r.Update(type=kind, entity=entity) for kind in KINDS]
        self.probe.write(self.named(question), updates)
        self.read(question, entity)
        self.write(question, "DELETE", entity)

    def note_list(self, question):
        """Wait for a list of digests, and return it."""
        digests = next(self._call).digest
        data = summary([b"".join(each.SerializeToString() for each in digests.data)])
        answer = f"list {digests.list_id} of {digests.digest_id}, {len(digests.data)} long: {data}"
        self.probe.note(self.named(question), answer)
        return digests

    def note_idle(self, question, count):
        """Wait until so many entries have been reported."""
        found = set()
        while len(found) < count:
            entries = next(self._call).idle_timeout_notification.table_entry
            found |= {entry.SerializeToString() for entry in entries}
        self.probe.note(self.named(question), summary(found))

    def acknowledge(self, digests):
        ack = {"digest_id": digests.digest_id, "list_id": digests.list_id}
        self._outbox.put(p4r.StreamMessageRequest(digest_ack=ack))

    def repeat_until_list(self, question, frames):
        """Nothing shows when a switch has taken an acknowledgement, except what it then sends."""
        with ThreadPoolExecutor() as pool:
            listed = pool.submit(self.note_list, question)
            while not wait([listed], timeout=0.02).done:
                self.probe.forward("repeat", [(1, each) for each in frames])
                del self.probe.answers["repeat from 0"]
            listed.result()
