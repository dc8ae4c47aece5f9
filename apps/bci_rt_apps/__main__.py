"""`python -m bci_rt_apps` is `bci-rt`; it is how one command starts another."""

from bci_rt_apps.cli.main import main

if __name__ == "__main__":
    main()
