"""From the config's series and the data behind them to expected values for each slot."""
