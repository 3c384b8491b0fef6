"""Data from outside: one module for each provider, and the file reader."""
