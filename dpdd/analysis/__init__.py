"""Questions to ask of a forecast: the accessor, regions, plots and exports."""
