title: Eastron SDM630
transport: modbus
setup: Match unit, baud and parity to the meter's display, and wire it so that import is positive.
without_hems: It is only read.
common: {baud: 9600}
roles:
  grid:
    read:
      power_kw: {address: 52, table: input, type: f32, scale: 0.001}
      # A current has no direction, so it takes that of its phase's power.
      l1_a: {address: 6, table: input, type: f32, sign: {address: 12, table: input, type: f32}}
      l2_a: {address: 8, table: input, type: f32, sign: {address: 14, table: input, type: f32}}
      l3_a: {address: 10, table: input, type: f32, sign: {address: 16, table: input, type: f32}}
