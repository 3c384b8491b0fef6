"""The config file: its models, and the loader that turns every fault into one clear message."""
