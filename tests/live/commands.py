"""Commands for `splitway lab --exec` that wait for a condition, and never for a time."""

# No pause of a busy machine counts as a fault under this policy.
PATIENT = {"probes": {"misses": 100, "loss": 1}, "protection": {"interval": 0.05, "misses": 1000}}


def execs(*commands):
    return [word for command in commands for word in ("--exec", command)]


def until(node, condition):
    return f"{node} timeout 99 sh -c 'until {condition}; do sleep 0.05; done'"


def iperf_server(host, port=5201):
    return f"{host} iperf3 -s -D -p {port}", until(host, f"ss -ltn | grep -q :{port}")
