"""From bytes to raw columns: a file for each format, and one registry."""
