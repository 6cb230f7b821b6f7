"""The result tables: their columns, how they are made and compared, and how a stored one is opened."""
