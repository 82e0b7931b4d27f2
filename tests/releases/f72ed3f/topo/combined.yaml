# Several techniques at once: measured demands and re-planning on global labels, pinned flows, bins
# that a balancer holds to the plan's ratios, a class on planes chosen by masks, and a drop rule.
#
#        ┌──── b ────┐
#   h1 ─ a           d ─ h3
#        └─ c ─── e ─┘
version: 1
network:
  capacity: 10 Mbit/s
  delay: 2 ms
  links: [[a, b], [b, d], [a, c], [c, e], [e, d]]
edges: [a, d]
demands:  # only for the simulator's traffic
  - [a, d, 12 Mbit/s]
policy:
  routing: {kind: adaptive, interval: 1 s}
  splitter: {kind: bins, bins: 256}
  balancer: balanced
  rules:
    - {dst_port: 23, action: drop}
    - dst_port: 5000-5999
      planes:
        - {path: [a, b, d], tuple: {L: 1, VL: 1, VH: 32, bits: [1]}}
        - {path: [a, c, e, d]}
traffic: {kind: tcp, flow_size: 200 kB, duration: 15 s, warmup: 3 s, queue: 64}
