"""Read what does not come from the SST: predictors, and other models' forecasts."""
