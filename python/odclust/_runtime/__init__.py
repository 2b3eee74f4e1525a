"""The process around a call: warnings, progress, thread limits, extras and exit."""
