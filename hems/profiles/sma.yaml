title: SMA Sunny Boy Storage and Tripower Smart Energy
transport: modbus
setup: >-
  Switch on Modbus TCP, and switch off forecast-based charging in the portal. Set the time-out of external
  setpoints (41195) to 300 seconds or more, and the behaviour after it (41193) to the fallback values.
without_hems: It is not documented whether its time-out ends these commands. Assume that the last one stays.
common: {unit: 3}
roles:
  grid:
    read:
      power_kw: {address: 30865, type: i32, scale: 0.001, add: [{address: 30867, type: i32, scale: -0.001}]}
  pv:
    read:
      power_kw:
        {address: 30773, type: i32, scale: -0.001, optional: true,
         add: [{address: 30961, type: i32, scale: -0.001, optional: true},
               {address: 30967, type: i32, scale: -0.001, optional: true}]}
  battery:
    # Forced discharge is mapped but unverified. `cannot: []` in the config switches it on.
    cannot: [supply]
    refresh_seconds: 60
    read:
      soc_percent: {address: 30845, type: u32}
      power_kw: {address: 31393, type: u32, scale: 0.001, add: [{address: 31395, type: u32, scale: -0.001}]}
    # The mode; least and most charge; least and most discharge; the grid setpoint. None can be read back.
    write:
      draw:
        - {address: 40236, type: u32, value: 2289, renew: true}
        - {address: 40793, type: u32, scale: 0.001, value: power_kw, renew: true}
        - {address: 40795, type: u32, scale: 0.001, value: power_kw, renew: true}
        - {address: 40797, type: u32, scale: 0.001, value: 0, renew: true}
        - {address: 40799, type: u32, scale: 0.001, value: 0, renew: true}
        - {address: 40801, type: i32, value: 0, renew: true}
      supply:
        - {address: 40236, type: u32, value: 2290, renew: true}
        - {address: 40793, type: u32, scale: 0.001, value: 0, renew: true}
        - {address: 40795, type: u32, scale: 0.001, value: 0, renew: true}
        - {address: 40797, type: u32, scale: 0.001, value: power_kw, renew: true}
        - {address: 40799, type: u32, scale: 0.001, value: power_kw, renew: true}
        - {address: 40801, type: i32, value: 0, renew: true}
      "off":
        - {address: 40236, type: u32, value: 2424, renew: true}
        - {address: 40793, type: u32, scale: 0.001, value: 0, renew: true}
        - {address: 40795, type: u32, scale: 0.001, value: "${charge_kw}", renew: true}
        - {address: 40797, type: u32, scale: 0.001, value: 0, renew: true}
        - {address: 40799, type: u32, scale: 0.001, value: 0, renew: true}
        - {address: 40801, type: i32, value: 0, renew: true}
      auto:
        - {address: 40236, type: u32, value: 2424}
        - {address: 40793, type: u32, scale: 0.001, value: 0}
        - {address: 40795, type: u32, scale: 0.001, value: "${charge_kw}"}
        - {address: 40797, type: u32, scale: 0.001, value: 0}
        - {address: 40799, type: u32, scale: 0.001, value: "${discharge_kw}"}
        - {address: 40801, type: i32, value: 0}
