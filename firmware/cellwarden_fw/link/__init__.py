"""The link to a host: frames, requests, telemetry and bench mode. docs/link.md has the format."""
