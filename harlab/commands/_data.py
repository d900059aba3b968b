"""``harlab data``."""

import sys
from argparse import Namespace

from harlab._errors import HarlabError, check_choice
from harlab.datasets import PUBLIC, SETS, data_home, fetch, locate


def listing(arguments: Namespace) -> int:
    print(f"Data folder: {data_home(arguments.data_dir)}")
    for name, about in SETS.items():
        place = locate(name, arguments.data_dir) if name in PUBLIC else "embedded in harlab"
        print(f"\n{name:8} {about.title}: {about.summary}")
        print(f"{'':8} {place or f'missing; get it with `harlab data fetch {name}`'}")
    return 0


def download(arguments: Namespace) -> int:
    names = arguments.sets or [name for name in PUBLIC if name != "hhar"]
    for name in names:
        check_choice("data set", name, PUBLIC)
    status = 0
    for name in names:
        about = PUBLIC[name]
        print(f"{about.title}\n  Terms: {about.terms}\n  Cite: {about.citation}", flush=True)
        had = not arguments.force and locate(name, arguments.data_dir)
        try:
            path = fetch(name, arguments.data_dir, force=arguments.force)
            print(f"  {'Already at' if had else 'Checked and saved as'} {path}")
        except HarlabError as error:
            print(f"harlab: {error}", file=sys.stderr)
            status = 2
    return status
