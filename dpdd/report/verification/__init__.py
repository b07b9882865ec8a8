"""The tables and figures of `dpdd verify`."""
