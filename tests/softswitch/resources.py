"""A device that runs `resources.p4` on a clock that the test moves."""

from finsy.proto import p4r

from softswitch.causes import Detail
from softswitch.device import Device
from tests.differential.resources_messages import Resources

MS = 1000  # the clock counts microseconds
NS_PER_MS = 10**6
RESOURCES = Resources()


class Bench:
    def __init__(self, config=RESOURCES.config, detail=Detail.NONE):
        self.now = 0
        self.down_ports = set()
        self.device = Device()
        self.device.detail = detail
        self.device.clock = lambda: self.now
        self.device.is_port_up = lambda port: port not in self.down_ports
        commit = p4r.SetForwardingPipelineConfigRequest.VERIFY_AND_COMMIT
        self.device.set_pipeline(commit, config)

    def attempt(self, kind, *entities):
        return self.device.entities.write(p4r.Update(type=kind, entity=each) for each in entities)

    def write(self, kind, *entities):
        assert not any(self.attempt(kind, *entities))

    def read(self, entity):
        return list(self.device.entities.read([entity]).entities)

    def chosen(self, frame):
        """The argument of the action that a frame has met, or 0."""
        return self.send(frame)[0]

    def colour(self, frame):
        return self.send(frame)[10]

    def send(self, frame):
        ((_, left),) = self.device.process_now(1, frame)
        return left

    def run_until(self, ms):
        """Poll as the device asks, and return each message with its time in milliseconds."""
        messages = []
        while self.now < ms * MS:
            self.now += round(self.device.poll_interval * 1e6)
            messages += [(self.now // MS, each) for each in self.device.take_notifications()]
        return messages
