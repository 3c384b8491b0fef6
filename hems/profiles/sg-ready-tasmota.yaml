title: SG-Ready heat pumps, on two relays of one Tasmota device
transport: mqtt-map
setup: >-
  Wire two potential-free relays to the heat pump's inputs, and look up in its manual what each state means.
  hems sets PulseTime, and PowerOnState 0.
without_hems: PulseTime opens both contacts, which is normal operation.
parameters:
  topic: {about: the device's Topic setting}
  relay_1: {about: the number of the relay on contact 1, type: whole, at_least: 1, default: 1}
  relay_2: {about: the number of the relay on contact 2, type: whole, at_least: 1, default: 2}
  off_state: {about: "contacts 1:2 for no power", among: &states ["0:0", "0:1", "1:0", "1:1"], default: "1:0"}
  draw_state: {about: "contacts 1:2 for full power", among: *states, default: "0:1"}
  temperature_topic: {about: the topic on which the room's or tank's temperature is published in °C}
  temperature_key:
    about: the path to that temperature in a JSON payload; none for a bare number
    default: ""
roles:
  heater, water_heater:
    step_kw: ${power_kw}
    presence: [{topic: "tele/${topic}/LWT"}]
    read:
      temperature_c: {topic: "${temperature_topic}", key: "${temperature_key}"}
    sg_ready:
      off_state: ${off_state}
      draw_state: ${draw_state}
      contacts:
        - close:
            - {topic: "cmnd/${topic}/PowerOnState", payload: "0", once: true}
            - topic: cmnd/${topic}/PulseTime${relay_1}
              payload: "{valid_seconds}"
              timer_offset_seconds: 100
              once: true
            - {topic: "cmnd/${topic}/POWER${relay_1}", payload: "ON"}
          open:
            - {topic: "cmnd/${topic}/POWER${relay_1}", payload: "OFF"}
        - close:
            - {topic: "cmnd/${topic}/PowerOnState", payload: "0", once: true}
            - topic: cmnd/${topic}/PulseTime${relay_2}
              payload: "{valid_seconds}"
              timer_offset_seconds: 100
              once: true
            - {topic: "cmnd/${topic}/POWER${relay_2}", payload: "ON"}
          open:
            - {topic: "cmnd/${topic}/POWER${relay_2}", payload: "OFF"}
