"""What every later stage shares: errors, safe files, format versions and the table of weather variables."""
