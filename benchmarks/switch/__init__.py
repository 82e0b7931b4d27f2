"""One switch between two hosts, on veth pairs. It needs root, the lab's tools, BMv2 and p4c."""
