# The controller is told no demands. It measures them, and plans again whenever they shift.
version: 1
network: sndlib/polska
policy:
  routing: {kind: adaptive, interval: 1 s, threshold: 0.05}
traffic: {duration: 18 s, shift_every: 6 s}
