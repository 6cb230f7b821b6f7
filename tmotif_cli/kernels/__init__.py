"""Compiled array code: link events, split them into components, enumerate subgraphs, tally. No data I/O."""
