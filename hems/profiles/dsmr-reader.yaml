title: Dutch and Belgian smart meters, through DSMR-reader
transport: mqtt-map
setup: Enable the split-topic telegram messages, and keep their field names as the last level of each topic.
without_hems: It is only read.
parameters:
  topic: {about: what comes before the field's name in each topic, default: dsmr/reading}
roles:
  grid:
    read:
      power_kw:
        topic: ${topic}/electricity_currently_delivered
        add: [{topic: "${topic}/electricity_currently_returned", scale: -1}]
      # Currents are worked out from each phase's kW at 230 V, which gives them a sign.
      l1_a:
        topic: ${topic}/phase_currently_delivered_l1
        scale: 4.348
        add: [{topic: "${topic}/phase_currently_returned_l1", scale: -4.348}]
      l2_a:
        topic: ${topic}/phase_currently_delivered_l2
        scale: 4.348
        add: [{topic: "${topic}/phase_currently_returned_l2", scale: -4.348}]
      l3_a:
        topic: ${topic}/phase_currently_delivered_l3
        scale: 4.348
        add: [{topic: "${topic}/phase_currently_returned_l3", scale: -4.348}]
