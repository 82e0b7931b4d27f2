# Ternary masks on the destination split 3:1, with no hashing. The controller retunes them
# when the traffic's addresses are not uniform.
version: 1
network:
  links: [[a, b, 30 Mbit/s], [b, d, 30 Mbit/s], [a, c, 10 Mbit/s], [c, d, 10 Mbit/s]]
edges: [a, d]
demands:
  - [a, d, 24 Mbit/s]
policy:
  splitter: {kind: masks, field: dst, rules: 16}
  balancer: {kind: masks, tolerance: 0.5}
