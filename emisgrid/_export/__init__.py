"""Hourly fields for chemistry models."""
