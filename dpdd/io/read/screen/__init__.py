"""Judge each month and cell against the record's own behaviour. Start at `stage.py`."""
