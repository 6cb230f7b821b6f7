"""The valid and the maximal scope."""
