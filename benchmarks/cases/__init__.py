"""The benchmark cases, a module for each subject."""
