"""A run: plan it, advance its blocks a year at a time on dask, and write the result."""
