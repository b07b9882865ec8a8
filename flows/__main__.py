"""`python -m dpdd_flows` is the `dpdd` command."""

from dpdd_flows.cli import main

if __name__ == "__main__":
    main()
