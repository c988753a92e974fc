"""What the firmware costs: instructions, heap and flash on the device, and time on the host."""
