"""Start BCGView from a checkout."""

from bcgview.cli.main import main

if __name__ == "__main__":
    main()
