# A P4 program of your own, with its controller: --plugin topo/letflow.py
# One of two equally short paths has half the capacity. ECMP overloads it, THR is told the right
# shares, and LetFlow knows nothing of either.
version: 1
program: letflow.json  # p4c's output; with p4c on PATH, name letflow.p4 and edit that
controller: letflow
network:
  delay: 2 ms
  links: [[a, b, 20 Mbit/s], [b, d, 20 Mbit/s], [a, c, 10 Mbit/s], [c, d, 10 Mbit/s]]
edges: [a, d]
demands:
  - [a, d, 20 Mbit/s]
traffic: {tcp: cubic, flow_size: 500 kB, queue: 64, duration: 30 s, warmup: 5 s}
