"""The window scope: up to three events on up to three nodes, whose starts lie within Δt."""
