"""A home energy manager. Its interfaces are the command line, the config, MQTT and HTTP.

Every Python module in this package is internal and may change between releases.
"""

__version__ = "0.1.0"
