# Global labels that route new flows around a full link, while pinned flows stay where they are.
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
demands:
  - [a, d, 14 Mbit/s]
policy:
  routing: {kind: congestion, warning: 0.4, congested: 0.9, interval: 500 ms}
  pinning: 1 s
traffic: {kind: tcp, flow_size: 200 kB, duration: 20 s, queue: 64}
