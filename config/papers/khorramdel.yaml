# The microgrid of Khorramdel et al. (2016), section IV, in scenario 9: on the grid, χ = 0.4, 800 kWh.
# "Rebuilt" marks what the paper gives only in a figure, or not at all. See docs/papers.md.
site: {timezone: UTC, currency: USD}
planner: {slot_minutes: 60, horizon_hours: 24, value_leftovers: false}
grid: {import_limit_kw: 1000, export_limit_kw: 1000}
tariff:
  buy: [0.11, 0.10, 0.11, 0.09, 0.11, 0.11, 0.13, 0.15, 0.26, 0.30, 0.35, 0.40,  # Table II
        0.50, 0.40, 0.30, 0.30, 0.40, 0.50, 0.30, 0.26, 0.15, 0.13, 0.10, 0.11]
  sell: {of: buy}
demand:
  # Rebuilt: the text has generation low in the first six hours, and high from the 8th to the 21st.
  electric_kw: [1000, 1000, 1000, 1000, 1000, 1000, 1500, 2000, 2200, 2400, 2500, 2500,
                2500, 2500, 2400, 2400, 2500, 2500, 2400, 2200, 2000, 1600, 1300, 1100]
reliability:  # equations 25 and 26
  spinning_percent: 50  # rebuilt: the paper's α
  ten_minute_percent: 100
  wind_error_percent: 13
  pv_error_percent: 8.96
  load_error_percent: 3
devices:
  # Table I. All three stand still before midnight.
  mt1: {type: generator, min_kw: 100, max_kw: 2000, cost_per_hour: 30, cost_per_kwh: 0.13, start_cost: 150,
        min_on_minutes: 120, min_off_minutes: 120, spinning_reserve_kw: 2000, reserve_cost_per_kw_hour: 0.01}
  mt2: {type: generator, min_kw: 100, max_kw: 1000, cost_per_hour: 50, cost_per_kwh: 0.35, start_cost: 30,
        quick_start_kw: 1000, spinning_reserve_kw: 1000, reserve_cost_per_kw_hour: 0.01}
  fc: {type: generator, min_kw: 100, max_kw: 1000, cost_per_hour: 80, cost_per_kwh: 0.5, start_cost: 30,
       quick_start_kw: 1000, spinning_reserve_kw: 1000, reserve_cost_per_kw_hour: 0.01}
  turbine:
    type: wind
    rated_kw: 1000
    cut_in_m_s: 3
    rated_m_s: 12
    cut_out_m_s: 20
    chi: 0.4
    weibull_shape: 2
    weibull_scale_m_s: 15
    curtailable: true  # equation 13 allows a surplus
  solar:
    type: pv
    curtailable: true
    output_kw:
      # Rebuilt: W/m², as half a sine from 06:00 to 18:00 with a peak of 800.
      daily: [0, 0, 0, 0, 0, 0, 104, 306, 487, 635, 739, 793, 793, 739, 635, 487, 306, 104, 0, 0, 0, 0, 0, 0]
      scale: 1.099  # 15.7 % of 7,000 m², in kW for each W/m²
  battery:
    type: battery
    capacity_kwh: 800
    charge_kw: 400  # two hours from empty to full
    discharge_kw: 400
    # Rebuilt: the efficiencies and the charges.
    charge_efficiency: 0.9
    discharge_efficiency: 0.9
    min_soc_percent: 10
    soc_percent: 50
    final_soc_percent: 50
