"""What a packet costs one switch. These need BMv2 and p4c."""
