"""What shows in Prefect's UI: forms, runs and their artifacts."""
