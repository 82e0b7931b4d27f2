from finsy.proto import U128, rpc_code

from softswitch.p4runtime.arbitration import Arbiter, Client


def told(client):
    """The highest election id and the status of each message since the last look."""
    updates = [client.outbox.get_nowait().arbitration for _ in range(client.outbox.qsize())]
    return [(U128.decode(update.election_id), update.status.code) for update in updates]


def test_all_clients_hear_of_a_new_primary_and_only_a_new_backup_hears_of_itself():
    arbiter = Arbiter(device_id=0)
    first = Client()
    second = Client()
    arbiter.announce(first, 5)
    assert told(first) == [(5, rpc_code.OK)]

    arbiter.announce(second, 3)
    assert (told(first), told(second)) == ([], [(5, rpc_code.ALREADY_EXISTS)])

    arbiter.announce(second, 8)
    assert (told(first), told(second)) == ([(8, rpc_code.ALREADY_EXISTS)], [(8, rpc_code.OK)])
