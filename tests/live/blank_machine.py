"""A machine on which a test follows the manual, and touches nothing of the real one."""

import subprocess

_START = """
mount -n -t tmpfs none /run
ip link set lo up
echo ready
exec cat
"""


class BlankMachine:
    """Namespaces for the network, the mounts and the processes, which all end with it."""

    def __init__(self, folder, cleanup):
        self.folder = folder
        namespaces = ["unshare", "--net", "--mount", "--pid", "--mount-proc", "--kill-child"]
        holder = cleanup.enter_context(
            subprocess.Popen(
                [*namespaces, "sh", "-ec", _START],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                cwd=folder,
            )
        )
        assert holder.stdout.readline() == b"ready\n"
        self._holder = f"/proc/{holder.pid}"

    def prefix(self, name=None):
        """Runs a process of the test's own on this machine's network, or in one of `ip netns`."""
        path = f"root/run/netns/{name}" if name else "ns/net"
        return ["nsenter", f"--net={self._holder}/{path}"]

    def attempt(self, script):
        """The exit code and the output. That goes to a file, as a daemon would hold a pipe open."""
        holder = self._holder
        command = [
            *("nsenter", f"--net={holder}/ns/net", f"--mount={holder}/ns/mnt"),
            *(f"--pid={holder}/ns/pid_for_children", f"--wd={holder}/cwd"),
            *("env", "VTYSH_HISTFILE=/run/history", "sh", "-ec", script),
        ]
        path = self.folder / "output"
        path.unlink(missing_ok=True)  # what runs in the background may still write to it
        with path.open("w") as output:
            exit_code = subprocess.call(command, stdout=output, stderr=output)
        return exit_code, path.read_text()

    def run(self, script):
        exit_code, output = self.attempt(script)
        assert exit_code == 0, output
        return output
