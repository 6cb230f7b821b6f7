"""Tables and events to files, whole or not at all."""
