"""Canopies and their weather, brought into the kernel's layout and advanced through time."""
