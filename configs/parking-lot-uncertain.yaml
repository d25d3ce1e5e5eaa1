# The parking lot of Khan et al. 2023, where no charging is forced and drivers may leave before they said.
# All other keys are those of parking-lot. Prices are in KRW per kWh.
env: parking-lot
unmet_price: 350  # per kWh that a vehicle lacks when it leaves; assumed, at about three times the grid's price
fleet:
  # Stated less real departure, as large as in the JPL log of ACN-Data.
  stated_departure_error_h: {distribution: normal, mean: -1.1, sd: 2.65}
