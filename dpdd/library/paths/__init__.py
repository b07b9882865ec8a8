"""The fitted system as a Markov chain that can be run, and the calibration of its paths."""
