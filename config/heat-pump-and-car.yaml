# A heat pump and a car behind a small connection, with a monthly charge on the peak. It needs no network:
#   hems plan --config config/heat-pump-and-car.yaml
version: 1
site: {timezone: Europe/Brussels, currency: EUR}
grid: {import_limit_kw: 9.2}

tariff:
  buy:
    daily: [0.08, 0.07, 0.06, 0.06, 0.07, 0.08, 0.11, 0.15, 0.16, 0.13, 0.11, 0.10,
            0.09, 0.09, 0.10, 0.12, 0.15, 0.20, 0.22, 0.18, 0.14, 0.12, 0.10, 0.09]
    add: 0.13   # fees
    scale: 1.06 # VAT
  capacity: {price_per_kw: 4.2, period: month}

demand:
  electric_kw: [0.3, 0.3, 0.3, 0.9, 0.5, 0.4, 0.6, 0.4, 0.9, 1.8, 1.1, 0.5]

weather:
  outdoor_c: [2, 1, 1, 4, 7, 7, 4, 3]

devices:
  heat_pump:
    type: heater
    power_kw: 3
    cop: 3.4
    resistance_c_per_kw: 4.5
    capacitance_kwh_per_c: 8
    temperature_c: 20.5
    max_c: 24
    comfort:
      - {from: "06:30", to: "22:30", min_c: 20, max_c: 22}
      - {from: "22:30", to: "06:30", min_c: 18, max_c: 21.5}
  car:
    type: ev
    capacity_kwh: 60
    charge_kw: 7.4
    min_charge_kw: 1.38
    charge_efficiency: 0.9
    max_soc_percent: 90
    soc_percent: 62
    trips:
      - {leave: "07:30", back: "17:30", need_soc_percent: 60, use_kwh: 11, days: [mon, tue, wed, thu, fri]}
  washer:
    type: appliance
    power_kw: 1.0
    minutes: 120
    window: {from: "08:00", to: "20:00", days: [wed, sat]}
