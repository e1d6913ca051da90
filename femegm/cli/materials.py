"""The command that shows the library."""

import sys
from argparse import Namespace

from femegm import files
from femegm.cli.presenting import check_outputs, print_result, wrote


def materials(options: Namespace) -> None:
    from femegm.view.materials import materials as described

    check_outputs(options, plot=files.PICTURE_SUFFIXES)
    shown = described(*options.names, at=options.at or None)
    print_result(options, shown.to_dict, shown)
    if options.plot:
        shown.plot(options.plot, dpi=options.dpi)
        wrote(options.plot)
    elif not (options.names or options.json):
        print("\nFor the sources and more values of one: femegm materials copper-rrr100", file=sys.stderr)
