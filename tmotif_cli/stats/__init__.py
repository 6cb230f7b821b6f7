"""Comparing motif counts: KL divergence, Kendall's τ and per-motif scores. No I/O."""
