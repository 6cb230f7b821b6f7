"""From raw columns to prepared events: roles, ids, times and durations, then the steps of preparation."""
