"""From a record to the series that models are fitted on."""
