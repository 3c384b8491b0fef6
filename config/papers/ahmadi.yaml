# The building of Ahmadi et al., "Optimal Resources Planning of Residential Building Energy System".
# Ratings are from Table II, and the series follow from Table III. See docs/papers.md for the misprints.
site: {timezone: UTC, currency: USD}
planner: {slot_minutes: 60, horizon_hours: 24, value_leftovers: false}
tariff:
  buy:  # Table I, times the peak price
    periods:
      - {from: "08:00", to: "22:00", value: 1}
      - {from: "12:00", to: "16:00", value: 0.9}
    default: 0.78
    scale: 0.13
  sell: {of: buy, scale: 0.9}
  gas: 0.04
demand:
  # Battery + fuel cell + solar + grid, by equation 21.
  electric_kw: [13.167, 13.1671, 13.1667, 13.1664, 13.3331, 21.6653, 26.4992, 30.3329,
                32.5002, 33.3354, 33.8397, 33.4167, 32.8334, 32.495, 31.6667, 28.3328,
                26.1672, 23.3336, 21.6671, 14.5, 14.1668, 13.6667, 13.4992, 13.3331]
  # Recovered heat + boiler, by equation 22. Where the boiler is off, the true demand may be lower.
  heat_kw: [3.985, 3.985, 3.985, 3.985, 3.985, 3.985, 3.985, 6.666,
            69.9997, 78.333, 74.9993, 71.6662, 69.9991, 69.9993, 59.9997, 49.9992,
            38.3334, 36.6666, 16.666, 9.5076, 9.5082, 10.371, 3.9853, 3.9853]
devices:
  solar:
    type: pv
    output_kw: [0, 0, 0, 0, 0, 0.802, 2.407, 5.778,
                9.1485, 11.395, 13.0005, 13.482, 12.84, 11.23, 9.309, 6.259,
                3.21, 0.8025, 0, 0, 0, 0, 0, 0]
  battery:
    type: battery
    capacity_kwh: 40
    # The paper's 15 kW hold for the stored energy, and these for the AC side.
    charge_kw: 16.287
    discharge_kw: 14.565
    charge_efficiency: 0.921
    discharge_efficiency: 0.971
    self_discharge_per_hour: 0.0002  # the paper prints the share that is kept
    min_soc_percent: 0
    soc_percent: 0
  cell:
    type: fuel_cell
    max_kw: 24  # printed as 25, but only 24 gives Table III's heat
    min_kw: 1.2  # printed as 0.05, and read as a share of the maximum
    ramp_up_kw_per_hour: 15  # printed as 0.15
    ramp_down_kw_per_hour: 18
    output_kw: 5.864  # as in Table III's last hour
