"""Each analysis from inputs to tables. The commands and the Python API are both thin over these."""
