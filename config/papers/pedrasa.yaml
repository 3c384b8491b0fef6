# The smart home of Pedrasa et al. (2010), section 6, in case 2: time of use, and the car is used.
# "Rebuilt" marks what the paper gives only in a figure, or not at all. See docs/papers.md.
site: {timezone: UTC, currency: AUD}
planner: {slot_minutes: 60, horizon_hours: 24, value_leftovers: false}
tariff:  # Table 1
  buy:
    periods:
      - {from: "07:00", to: "22:00", value: 0.1089}
      - {from: "14:00", to: "20:00", value: 0.3025}
    default: 0.0605
  sell: {of: buy}
demand:
  electric_kw:  # rebuilt: the must-run load of residents who are out from 08:00 to 17:00
    periods:
      - {from: "06:00", to: "08:00", value: 1.0}
      - {from: "17:00", to: "21:00", value: 1.5}
      - {from: "21:00", to: "23:00", value: 0.8}
    default: 0.4
weather:
  # Rebuilt: a winter day in Sydney.
  outdoor_c: [9, 8, 8, 7, 7, 7, 7, 8, 9, 11, 13, 14, 15, 16, 16, 15, 14, 13, 12, 11, 10, 10, 9, 9]
devices:
  solar:
    type: pv
    # Rebuilt: half a sine from 07:00 to 17:00, with the paper's peak of 2 kW.
    output_kw: [0, 0, 0, 0, 0, 0, 0, 0.31, 0.91, 1.41, 1.78, 1.98, 1.98, 1.78, 1.41, 0.91, 0.31, 0, 0, 0, 0, 0, 0, 0]
  car:
    type: ev
    capacity_kwh: 5.9
    charge_kw: 1
    discharge_kw: 1
    charge_efficiency: 0.9
    discharge_efficiency: 0.9
    self_discharge_per_hour: 0.001
    min_soc_percent: 30
    # Rebuilt: the paper wraps the day round. Charging from 22:00 leaves this much at midnight.
    soc_percent: 60
    final_soc_percent: 60
    # With nine hours of self-discharge, the trip brings it home at 30 %.
    trips: [{leave: "08:00", back: "17:00", need_soc_percent: 100, use_kwh: 4.07}]
    value_per_kwh: high
  room:
    type: heater
    power_kw: 1.8
    resistance_c_per_kw: 18
    capacitance_kwh_per_c: 0.525
    temperature_c: 17
    max_c: 26  # rebuilt
    comfort:  # within 1 °C of the temperatures that section 6.2 names
      - {from: "23:00", to: "07:00", min_c: 17, max_c: 19}
      - {from: "07:00", to: "08:00", min_c: 20, max_c: 22}
      - {from: "17:00", to: "23:00", min_c: 20, max_c: 22}
    value_per_kwh: high
  tank:
    type: water_heater
    power_kw: 1.2
    volume_litres: 80
    efficiency: 0.98
    inlet_c: 10  # the paper gives only the rise of 50 °C
    max_c: 60
    loss_kw: 0.05  # rebuilt
    temperature_c: 60  # rebuilt: full, as manual control leaves it
    draw_litres_per_hour:  # rebuilt: 160 litres a day
      periods:
        - {from: "06:00", to: "08:00", value: 40}
        - {from: "18:00", to: "22:00", value: 20}
      default: 0
    value_per_kwh: {periods: [{from: "08:00", to: "17:00", value: dont_care}], default: high}
  pool:
    type: appliance
    power_kw: 1.1
    minutes: 360
    block_minutes: 120
    window: {from: "08:00", to: "22:00"}
    value_per_kwh: medium
