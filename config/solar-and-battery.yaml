# Solar panels, a battery and a dishwasher on a day and night tariff. It needs no network:
#   hems plan --config config/solar-and-battery.yaml
version: 1
site: {timezone: Europe/London, currency: GBP}
grid: {import_limit_kw: 14, export_limit_kw: 3.68}

tariff:
  buy:
    periods:
      - {from: "00:30", to: "05:30", value: 0.09}
      - {from: "16:00", to: "19:00", value: 0.36, days: [mon, tue, wed, thu, fri]}
    default: 0.26
  sell: 0.07

demand:
  # A list divides the day evenly: here, one value for every two hours.
  electric_kw: [0.25, 0.25, 0.3, 0.8, 0.5, 0.4, 0.6, 0.4, 0.9, 1.5, 1.0, 0.4]

devices:
  solar:
    type: pv
    output_kw: [0, 0, 0, 0, 0, 0, 0, 0.2, 0.8, 1.6, 2.3, 2.7, 2.8, 2.6, 2.1, 1.3, 0.6, 0.1, 0, 0, 0, 0, 0, 0]
  battery:
    type: battery
    capacity_kwh: 9.5
    charge_kw: 3.6
    discharge_kw: 3.6
    wear_per_kwh: 0.03
  dishwasher:
    type: appliance
    power_kw: 1.2
    minutes: 105
    window: {from: "20:00", to: "07:00"}
