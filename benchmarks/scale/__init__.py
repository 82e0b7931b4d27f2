"""One controller with many embedded switches, which another process serves over gRPC."""
