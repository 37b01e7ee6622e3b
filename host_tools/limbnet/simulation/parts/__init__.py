"""Simulated chips, bus and card. Those in mpy/ run on MicroPython, beside the firmware."""
