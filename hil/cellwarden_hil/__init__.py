"""The bench: targets that run the firmware, the pack simulator, chip models and scenarios."""
