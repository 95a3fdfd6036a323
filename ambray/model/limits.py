"""The largest input that Ambray accepts. Limits are checked before memory is allocated."""

from ambray.errors import InputError

MOST_ZONES = 200_000
MOST_SITES = 20_000
MOST_HOSPITALS = 5_000
MOST_PAIRS = 100_000_000  # a matrix of travel times is then 800 MB
MOST_FILE_BYTES = 4 * 2**30
MOST_DOCUMENT_BYTES = 2**30  # a workbook or JSON, which takes many times its size once parsed
MOST_TOML_BYTES = 2**20


def check_size(zones: int, sites: int, hospitals: int = 0) -> None:
    for count, most, noun, cure in (
        (zones, MOST_ZONES, "zones", "Merge neighbouring zones."),
        (sites, MOST_SITES, "sites", "List fewer candidates in sites.csv."),
        (hospitals, MOST_HOSPITALS, "hospitals", "List only those that take emergencies."),
    ):
        if count > most:
            raise InputError(f"The instance has {count:,} {noun}; the limit is {most:,}. {cure}")
    for count, noun in ((sites, "sites"), (hospitals, "hospitals")):
        if zones * count > MOST_PAIRS:
            raise InputError(
                f"{zones:,} zones by {count:,} {noun} make {zones * count:,} pairs; the limit is "
                f"{MOST_PAIRS:,}. Merge neighbouring zones, or list fewer {noun} in {noun}.csv."
            )


def check_bytes(name: str, size: int, most: int, cure: str) -> None:
    if size > most:
        raise InputError(
            f"{name} holds {size / 2**20:,.0f} MB; the limit is {most / 2**20:,.0f} MB. {cure}"
        )
