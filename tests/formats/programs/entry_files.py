"""The program and the two sample files that the tests of entry files share."""

from pathlib import Path

from finsy.proto import p4r

from splitway.p4runtime.named.messages import messages_of
from splitway.p4runtime.wire import write_request
from tests.compiled import program_of

SOURCE = "formats/programs/configurable.p4"
PROGRAM = program_of(SOURCE)
M = messages_of(PROGRAM.p4info)
COMMANDS = Path(__file__).with_name("every-command.txt")
RUNTIME = Path(__file__).with_name("every-key.json")


def updates(writes):
    return list(write_request(write.update for write in writes).updates)


def inserts(*entities):
    return [p4r.Update(type=p4r.Update.INSERT, entity=entity) for entity in entities]


def modifies(*entities):
    return [p4r.Update(type=p4r.Update.MODIFY, entity=entity) for entity in entities]
