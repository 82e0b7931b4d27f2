# A leaf-spine fabric with a link down, under web-search traffic. Of the four cables from leaf2,
# three are left, so ECMP offers the last one to spine2 half of what leaf1 sends.
version: 1
network:
  kind: leaf_spine
  leaves: 2
  spines: 2
  cables: 2
  hosts: 4
  capacity: 10 Gbit/s
  delay: 2 us
  cut: [[leaf2, spine2]]
traffic:
  tcp: {kind: dctcp, min_rto: 5 ms}
  load: 45%
  pattern: cross_rack
  flow_size: web_search
  duration: 250 ms
