"""MQTT and Modbus transports. Nothing here blocks its caller on the network."""
