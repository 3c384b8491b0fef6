#!/bin/sh
# Mosquitto takes passwords only from a file, so that is written anew from the environment at each start.
set -eu
umask 077
printf 'hems:%s\ndevices:%s\n' "${MQTT_HEMS_PASSWORD:?}" "${MQTT_DEVICES_PASSWORD:?}" >/mosquitto/data/passwords
mosquitto_passwd -U /mosquitto/data/passwords
exec mosquitto -c /mosquitto/config/mosquitto.conf
