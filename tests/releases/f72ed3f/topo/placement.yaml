# Tables of two rules. The largest flows get them, and the rest follow the default path to the
# controller behind d, which delivers them slowly. flows.csv has each of the paper's three uses.
#
#   a ─ b ─ c ─ d ─ controller
version: 1
network:
  capacity: 100 Mbit/s
  links: [[a, b], [b, c], [c, d]]
policy:
  routing: {kind: placement, flows: flows.csv, controller: d, memory: 2, unmatched: deliver}
