"""The calendar, the globe and sea ice: what every layer takes for granted."""
