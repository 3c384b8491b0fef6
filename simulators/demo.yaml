# The home of `hems demo`. All its data is made up, and every address is on this machine, so it also
# works on the real clock: start `hems simulate` and `hems run` with this file.
version: 1
site: {timezone: Europe/Vienna, currency: EUR, latitude: 48.2, longitude: 16.4}
planner: {horizon_hours: 36}
control: {mode: active}
mqtt: {host: 127.0.0.1, port: 18830}

grid:
  import_limit_kw: 7
  export_limit_kw: 5
  driver:
    profile: modbus
    host: 127.0.0.1
    port: 15020
    unit: 2
    read:
      power_kw: {address: 52, table: input, type: f32, scale: 0.001}

tariff:
  buy: {provider: awattar, country: at, url: "http://127.0.0.1:18080/prices", add: 0.11, scale: 1.2}
  sell: {provider: awattar, country: at, url: "http://127.0.0.1:18080/prices"}
  gas: 0.11

demand:
  electric_kw: [0.3, 0.3, 0.3, 0.9, 0.6, 0.5, 0.8, 0.5, 0.9, 1.7, 1.2, 0.5]
  heat_kw: [0.4, 0.4, 0.6, 1.8, 1.0, 0.6, 0.6, 0.6, 1.0, 1.6, 1.4, 0.6]
  boiler_efficiency: 0.92

weather:
  outdoor_c: {provider: open-meteo, url: "http://127.0.0.1:18080/weather"}

devices:
  solar:
    type: pv
    output_kw: {provider: open-meteo, url: "http://127.0.0.1:18080/weather", variable: ghi_w_m2, scale: 0.007}
    curtailable: true
    driver: {profile: mqtt}

  battery:
    type: battery
    capacity_kwh: 10
    charge_kw: 4
    discharge_kw: 4
    soc_percent: 20
    wear_per_kwh: 0.02
    driver:
      profile: modbus
      host: 127.0.0.1
      port: 15020
      read:
        soc_percent: {address: 100, table: input, scale: 0.1}
        power_kw: {address: 101, table: input, type: i32, scale: 0.001}
      write:
        power:
          - {address: 200, type: i32, scale: 0.001, value: power_kw}
          - {address: 202, value: valid_seconds}
          - {address: 203, value: 1}
        auto:
          - {address: 203, value: 0}

  heat_pump:
    type: heater
    power_kw: 2.5
    cop: 3
    resistance_c_per_kw: 6
    capacitance_kwh_per_c: 5
    temperature_c: 20
    max_c: 24
    comfort:
      - {from: "06:00", to: "22:00", min_c: 20, max_c: 22.5}
      - {from: "22:00", to: "06:00", min_c: 18, max_c: 22}
    driver: {profile: mqtt}

  fuel_cell:
    type: fuel_cell
    min_kw: 0.25
    max_kw: 1.2
    ramp_up_kw_per_hour: 1.5
    ramp_down_kw_per_hour: 2
    start_cost: 0.1
    driver: {profile: mqtt}

  dishwasher:
    type: appliance
    power_kw: 1.2
    minutes: 90
    window: {from: "07:00", to: "18:00"}
    driver: {profile: mqtt}

  pool_pump:
    type: appliance
    power_kw: 0.9
    minutes: 180
    window: {from: "06:00", to: "22:00"}
    interruptible: true
    driver:
      profile: mqtt-map
      read:
        power_kw: {topic: garden/pump/sensor, key: ENERGY.Power, scale: 0.001}
      write:
        draw: [{topic: garden/pump/switch, payload: "ON {valid_seconds}"}]
        "off": [{topic: garden/pump/switch, payload: "OFF"}]
        auto: [{topic: garden/pump/switch, payload: "AUTO"}]
