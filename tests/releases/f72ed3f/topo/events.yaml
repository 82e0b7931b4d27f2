# A network that changes: a cable is cut and mended, another goes bad, and the controller restarts.
version: 1
network:
  capacity: 10 Mbit/s
  links: [[a, b], [b, d], [a, c], [c, d]]
edges: [a, d]
demands:
  - [a, d, 8 Mbit/s]
policy:
  routing: adaptive
traffic: {long_flows: 60, duration: 16 s}
events:
  - {at: 2 s, link: [a, b], state: down}
  - {at: 4 s, link: [a, b], state: up}
  - {at: 9 s, link: [c, d], loss: 20%}
  - {at: 13 s, controller: down}
  - {at: 14 s, controller: up}
