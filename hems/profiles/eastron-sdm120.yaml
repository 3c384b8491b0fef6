title: Eastron SDM120
transport: modbus
setup: Match unit, baud and parity to the meter's display, and wire it so that import is positive.
without_hems: It is only read.
common: {baud: 2400}
roles:
  grid:
    read:
      power_kw: {address: 12, table: input, type: f32, scale: 0.001}
      # A current has no direction, so it takes that of its phase's power.
      l1_a: {address: 6, table: input, type: f32, sign: {address: 12, table: input, type: f32}}
