"""Files to ordered batches of events, and tables to files. The only place that knows a format."""
