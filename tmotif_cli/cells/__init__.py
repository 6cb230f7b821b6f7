"""What the cells of a column mean: times, durations, ids, phone numbers and directions."""
