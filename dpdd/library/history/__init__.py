"""Between a user's series and the Markov state of a model: bounds, seasons, trend and memory."""
