"""What real OSPF routers know: FRR's link-state database, and how to ask for it."""
