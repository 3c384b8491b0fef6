"""The daemon: wiring, the store, metrics and the web server."""
