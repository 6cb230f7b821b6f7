"""From raw columns to prepared events: which column is which, the steps of preparation, and the warnings."""
