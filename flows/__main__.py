"""`python -m dpdd_flows` is the `dpdd` command."""

from .cli import main

if __name__ == "__main__":
    main()
