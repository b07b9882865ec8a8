"""Read daily or finer SST, and average it to months as it is read. docs/daily.md has the rules."""
