"""Where the fields are in a host's frame: Ethernet, IPv4 without options, and then UDP or TCP."""

ETHERNET_BYTES = 14
LABEL_BYTES = 4
IPV4_BYTES = 20
UDP_BYTES = 8
TCP_BYTES = 20

# From the start of a frame that has no label.
ETH_DST = 0
ETH_SRC = 6
ETHERTYPE = 12
IPV4_START = ETHERNET_BYTES
IPV4_TTL = IPV4_START + 8
IPV4_PROTOCOL = IPV4_START + 9
IPV4_ADDRESSES = IPV4_START + 12
TRANSPORT_START = IPV4_START + IPV4_BYTES

# From the start of the transport header, whose first four bytes are the ports.
UDP_LENGTH = 4
UDP_CHECKSUM = 6
TCP_SEQ = 4
TCP_ACK = 8
TCP_FLAGS = 12  # with the data offset
TCP_CHECKSUM = 16

# TCP's flags.
FIN = 0x01
SYN = 0x02
RST = 0x04
PSH = 0x08
ACK = 0x10
ECE = 0x40
CWR = 0x80

# Every payload begins with a stamp: when it was sent, and how many its flow had sent before it.
STAMP_TIME = 0
STAMP_SERIAL = 8
STAMP_BYTES = 12

ETHERTYPE_IPV4 = 0x0800
ETHERTYPE_ARP = 0x0806
ETHERTYPE_MPLS = 0x8847
PROTOCOL_ICMP = 1
PROTOCOL_TCP = 6
PROTOCOL_UDP = 17
