"""Checking what users pass, and converting it to what the core takes."""
