# Two paths from a to d. The lower one has more weight, so plain routing would leave it idle.
#
#        ┌─ b ─┐
#   h1 ─ a     d ─ h4
#        └─ c ─┘
version: 1
network:
  capacity: 10 Mbit/s
  links:
    - [a, b]
    - {from: a, to: c, weight: 2}
    - [b, d]
    - [c, d]
demands:
  - [a, d, 16 Mbit/s]
  - [d, a, 16 Mbit/s]
