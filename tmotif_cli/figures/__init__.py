"""Motif drawings, plots and the HTML report. Reads result tables only."""
