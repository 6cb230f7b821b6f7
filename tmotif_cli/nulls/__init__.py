"""Null models: the randomised references that counts are compared with. No I/O."""
