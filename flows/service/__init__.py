"""What `dpdd serve` is made of: Prefect's server, the schedule, the pages and the alerts."""
