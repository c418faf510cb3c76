"""Real studies, with search=auto beside each field's textbook method."""

from argparse import Namespace
from importlib import import_module

from comparison.fits import Fits

KINDS = ("trials", "scales", "experiments", "series")


def report(fits: Fits, options: Namespace) -> None:
    if unknown := set(options.only or ()) - set(KINDS):
        raise SystemExit(f"The kinds of study are {', '.join(KINDS)}; got {sorted(unknown)}.")
    if not (options.data / "studies").is_dir():
        raise SystemExit(f"There is no folder {options.data / 'studies'}. Give --data.")
    for kind in options.only or KINDS:
        import_module(f"{__name__}.{kind}").report(options)
