# The home of Aslam et al. (2018) in case 3: scheduled appliances, and a microgrid that trades.
# "Rebuilt" marks what the paper gives only in a figure, or not at all. See docs/papers.md.
site: {timezone: UTC, currency: USD}
planner: {slot_minutes: 60, horizon_hours: 24, value_leftovers: false}
tariff:
  # Rebuilt: the text has the highest price in hours 9 and 10, dear days and cheap nights.
  buy: [0.09, 0.08, 0.08, 0.08, 0.09, 0.10, 0.13, 0.20, 0.27, 0.27, 0.22, 0.19,
        0.17, 0.16, 0.15, 0.15, 0.16, 0.18, 0.17, 0.15, 0.13, 0.11, 0.10, 0.09]
  sell: {of: buy, scale: 0.9}  # equation 24
aims:
  peak_to_average: 0.1  # rebuilt: the paper names both aims, but no weight
demand:
  # Table 1's base load: the refrigerator, and six hours of lighting, here the last six of its window.
  electric_kw: {periods: [{from: "18:00", to: "24:00", value: 1.14}], default: 0.3}
weather:
  # Rebuilt: the text has wind that is strong by day and weak at night.
  wind_m_s: [4, 4, 4, 4, 4, 5, 6, 7, 8, 9, 10, 10, 10, 10, 10, 9, 8, 7, 6, 5, 4, 4, 4, 4]
devices:
  # Table 1.
  hob: {type: appliance, power_kw: 3, minutes: 60, window: {from: "06:00", to: "10:00"}, interruptible: true}
  oven: {type: appliance, power_kw: 5, minutes: 60, window: {from: "15:00", to: "20:00"}, interruptible: true}
  microwave: {type: appliance, power_kw: 1.7, minutes: 60, window: {from: "06:00", to: "10:00"}, interruptible: true}
  laptop: {type: appliance, power_kw: 0.1, minutes: 120, window: {from: "18:00", to: "24:00"}, interruptible: true}
  desktop: {type: appliance, power_kw: 0.3, minutes: 180, window: {from: "18:00", to: "24:00"}, interruptible: true}
  vacuum: {type: appliance, power_kw: 1.2, minutes: 60, window: {from: "09:00", to: "17:00"}, interruptible: true}
  # Table 1 allows 18:00 to 08:00. A day from midnight holds the morning of that, which has the cheapest hours.
  car: {type: appliance, power_kw: 3.5, minutes: 180, window: {from: "00:00", to: "08:00"}, interruptible: true}
  dishwasher: {type: appliance, power_kw: 1.5, minutes: 120, window: {from: "09:00", to: "17:00"}}
  washer: {type: appliance, power_kw: 1.5, minutes: 120, window: {from: "07:00", to: "12:00"}}
  dryer: {type: appliance, power_kw: 2.5, minutes: 60, window: {from: "13:00", to: "18:00"}}
  # Table 4.
  turbine:
    type: wind
    rated_kw: 2
    cut_in_m_s: 5
    cut_out_m_s: 25
    rotor: {diameter_m: 3, power_coefficient: 0.4}  # rebuilt
  solar:
    type: pv
    # Rebuilt: half a sine from 06:00 to 18:00, with a peak of 1 kW.
    output_kw: [0, 0, 0, 0, 0, 0, 0.13, 0.38, 0.61, 0.79, 0.92, 0.99,
                0.99, 0.92, 0.79, 0.61, 0.38, 0.13, 0, 0, 0, 0, 0, 0]
  battery:
    type: battery
    capacity_kwh: 5
    charge_kw: 2.5  # rebuilt
    discharge_kw: 2.5
    charge_efficiency: 0.95
    discharge_efficiency: 0.95
    min_soc_percent: 10
    max_soc_percent: 90
    soc_percent: 10  # rebuilt: empty, so that no energy comes free
