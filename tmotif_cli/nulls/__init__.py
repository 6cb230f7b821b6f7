"""Null models: the references that counts are compared with. Each has a file, and `registry` lists them."""
