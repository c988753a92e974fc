"""What outlasts a reset or a power loss: configuration, learned state, counters and the black box."""
