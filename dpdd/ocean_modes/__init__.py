"""The Koopman modes of the whole ocean, which `dpdd.modes` finds, with their plots and words."""
