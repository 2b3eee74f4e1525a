"""Telling people what their clusters are: as text, in a notebook, and as a page."""
