"""The live dashboard: a source of telemetry, a feed that outlasts it, and a loopback web server."""
