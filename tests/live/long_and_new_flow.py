"""Runs on h1: a long flow until the tree has moved, then a new one, and waits for the old label."""

import json
import socket
import subprocess
import sys
import threading
import time

LONG_FLOW = 40001
NEW_FLOW = 40002
GET = """
import http.client, sys
connection = http.client.HTTPConnection("127.0.0.1", 9464)
connection.request("GET", sys.argv[1])
print(connection.getresponse().read().decode())
"""


def ask(path):
    """The controller is in the lab's own namespace, which the argument names."""
    command = ["nsenter", sys.argv[1], sys.executable, "-c", GET, path]
    return json.loads(subprocess.check_output(command))


def send(port, stop):
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        sender.bind(("", port))
        while sender.sendto(bytes(1400), ("10.0.3.9", 9)) and not stop.wait(0.005):
            pass


def first_step():
    return ask("/trace?src=a&dst=d")["steps"][0]


def labels_at_b():
    return ask("/status")["switches"][1]["labels"]


if __name__ == "__main__":
    old = first_step()["label"]
    stop = threading.Event()
    threading.Thread(target=send, args=(LONG_FLOW, stop), daemon=True).start()
    while first_step()["next"] != "c":
        time.sleep(0.05)
    threading.Thread(target=send, args=(NEW_FLOW, stop), daemon=True).start()
    assert old in labels_at_b()
    stop.set()
    while old in labels_at_b():
        time.sleep(0.2)
