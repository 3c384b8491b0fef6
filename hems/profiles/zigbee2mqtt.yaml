title: Zigbee plugs behind Zigbee2MQTT
transport: mqtt-map
setup: >-
  Enable availability, which is off by default. A heater or tank needs a thermostat of its own in series.
without_hems: >-
  A pump stops only if the plug's firmware honours on_time. All else stays as it is: a cycle finishes, and a
  heater or tank that was off stays off.
parameters:
  name: {about: the device's friendly name}
  base_topic: {about: Zigbee2MQTT's base topic, default: zigbee2mqtt}
  temperature_topic:
    about: for a heater or a tank, the topic on which its temperature is published in °C
    optional: true
  temperature_key:
    about: the path to that temperature in a JSON payload; none for a bare number
    default: ""
common:
  presence:
    - {topic: "${base_topic}/bridge/state", key: state}
    - {topic: "${base_topic}/${name}/availability", key: state}
  poll: [{topic: "${base_topic}/${name}/get", payload: '{"state": ""}'}]
roles:
  appliance:
    read:
      power_kw: &power {topic: "${base_topic}/${name}", key: power, scale: 0.001, partial: true, on_change: true}
    write:
      draw: [{topic: "${base_topic}/${name}/set", payload: '{"state": "ON", "on_time": {valid_seconds}}'}]
      "off": &open [{topic: "${base_topic}/${name}/set", payload: '{"state": "OFF"}'}]
      auto: *open
    cycle_write:
      draw: &close [{topic: "${base_topic}/${name}/set", payload: '{"state": "ON"}'}]
      "off": *open
      auto: []
  heater, water_heater:
    step_kw: ${power_kw}
    read:
      power_kw: *power
      temperature_c: {topic: "${temperature_topic}", key: "${temperature_key}"}
    write: {draw: *close, "off": *open, auto: *close}
