"""Feeds slices of events to the kernels, on threads or on a cluster, and merges what they count."""
