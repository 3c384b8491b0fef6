# A fuel cell beside a gas boiler, with a small battery. It needs no network:
#   hems plan --config config/fuel-cell.yaml
version: 1
site: {timezone: Europe/Berlin, currency: EUR}
planner: {slot_minutes: 30}
grid: {import_limit_kw: 14}

tariff:
  buy:
    periods: [{from: "22:00", to: "06:00", value: 0.22}]
    default: 0.36
  sell: 0.08
  gas: 0.11

demand:
  electric_kw: [0.3, 0.3, 0.4, 1.0, 0.6, 0.5, 0.8, 0.5, 0.9, 1.7, 1.2, 0.5]
  heat_kw: [0.6, 0.6, 1.2, 3.5, 2.2, 1.4, 1.2, 1.4, 2.4, 3.0, 2.2, 0.9]
  boiler_efficiency: 0.94

devices:
  fuel_cell:
    type: fuel_cell
    min_kw: 0.2
    max_kw: 0.75
    ramp_up_kw_per_hour: 0.6
    ramp_down_kw_per_hour: 0.9
    start_cost: 0.25
  battery:
    type: battery
    capacity_kwh: 5
    charge_kw: 2.5
    discharge_kw: 2.5
    wear_per_kwh: 0.03
