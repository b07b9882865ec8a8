"""What a record of SST must look like. Every record enters through `source.py`."""
