"""Compiled physics of emisgrid. Private: use emisgrid.leaf, or emisgrid.run."""
