"""The TOML config: one file for each section, and how presets, files and flags combine."""
