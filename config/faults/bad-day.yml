# Faults for config/demo.yaml:
#   hems simulate --config config/demo.yaml --faults config/faults/bad-day.yml
faults:
  - {kind: broker_down, after_minutes: 1, minutes: 2}
  - {kind: silent, device: grid, after_minutes: 4, minutes: 2}
  - {kind: modbus_exception, device: battery, code: 6, after_minutes: 7, minutes: 2}
  - {kind: garbage, device: heat_pump, after_minutes: 10, minutes: 2}
  - {kind: reboot, device: fuel_cell, after_minutes: 13, minutes: 2}
  - {kind: link_silent, after_minutes: 16, minutes: 2}
