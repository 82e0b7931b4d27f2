# A few heavy flows defeat plain hashing. THR moves one bin every 80 ms to hold the shares.
version: 1
network:
  capacity: 20 Mbit/s
  links: [[a, b], [b, d], {from: a, to: c, delay: 5 ms}, [c, d]]
edges: [a, d]
demands:
  - [a, d, 16 Mbit/s]
policy:
  balancer: {kind: thr, interval: 80 ms, alpha: 0.5, beta: 100, gamma: 0.8}
traffic: {kind: udp, flow_size: 1 MB, flow_rate: 2 Mbit/s, duration: 20 s, warmup: 5 s}
