# Abilene with a third of its routers replaced by SDN switches. The others run plain OSPF, with the
# weights that SOTE finds, and no packet has a label.
version: 1
network: sndlib/abilene
policy:
  routing: {method: sote, sdn: 30%, iterations: 2000}
traffic: {duration: 5 s}
