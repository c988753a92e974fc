"""Fit cell models from logs and replay logs through the Cellwarden firmware."""
