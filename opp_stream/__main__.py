"""The `opp-stream` program, also run as `python -m opp_stream`."""

import sys

_INTERRUPTED = 130


def main() -> None:
    try:
        # Loading takes long enough for a Ctrl-C to fall into it.
        from opp_stream.cli import main as commands

        commands.main()
    except KeyboardInterrupt:
        sys.exit(_INTERRUPTED)


if __name__ == "__main__":
    main()
