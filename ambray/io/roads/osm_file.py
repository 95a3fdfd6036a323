"""The ways of an OpenStreetMap file, as arrays. This is the one module that imports osmium.

A Python object for each node would take most of the time. So osmium writes the ways that matter
to a scratch file in its line format, OPL, and Arrow parses that a block at a time.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np
import osmium
import pyarrow as pa
import pyarrow.compute as pc
from osmium.filter import IdFilter, TagFilter
from pyarrow import csv

from ambray.arrays import Floats, Ints
from ambray.errors import InputError
from ambray.model.limits import check_bytes

MOST_EXTRACT_BYTES = 2 * 2**30  # the positions of its nodes then take about 4 GB
BLOCK_BYTES = 2**23
WHERE_TO_GET = "Download an .osm.pbf file of your area, as from download.geofabrik.de."
LAKE = ("natural", "water")

# By a file's first bytes, since a download may have any name.
_FORMATS = {rb"(?s).{4}\n\tOSMHeader": "pbf", rb"\x1f\x8b": "osm.gz", rb"BZh": "osm.bz2"}
_FORMATS[rb"(?s).*<osm[\s>]"] = "osm"

Tags = dict[str, str]


class WayBlock(NamedTuple):
    """Some ways, with their nodes end to end."""

    tag_sets: list[Tags]  # each distinct one once
    tag_set: Ints  # by way
    way: Ints  # by node, like the rest
    node: Ints
    lon: Floats  # NaN for a node that the file lacks
    lat: Floats


class OsmFile:
    """Call `read_nodes`, and then `ways`. So the file may list its objects in any order."""

    def __init__(self, path: Path) -> None:
        self._path = path
        try:
            with path.open("rb") as file:
                start = file.read(4096)
        except OSError as error:
            raise InputError(f"Cannot read {path}: {error.strerror}. {WHERE_TO_GET}") from None
        cure = "Download a smaller region, or cut out your area with `osmium extract`."
        check_bytes(str(path), path.stat().st_size, MOST_EXTRACT_BYTES, cure)
        kind = next((kind for sign, kind in _FORMATS.items() if re.match(sign, start)), None)
        if kind is None:
            raise InputError(f"{path} is not an OpenStreetMap file. {WHERE_TO_GET}")
        # An absolute path, since osmium would download one that looks like an address.
        self._file = osmium.io.File(path.resolve(), kind)
        self._threads = osmium.io.ThreadPool(pa.cpu_count())
        self._positions = osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem"))
        self._positions.ignore_errors()
        self._shores: list[int] = []
        self._drawn_nodes: dict[int, tuple[float, float]] | None = None

    def stated_corners(self) -> Floats | None:
        """The south-west and north-east corners as rows of lon and lat, if the header has them."""
        with self._reader(osmium.osm.NOTHING) as reader:
            box = reader.header().box()
        corners = box.bottom_left, box.top_right
        return np.array([[each.lon, each.lat] for each in corners]) if box.valid() else None

    def read_nodes(self, barriers: Iterable[str], blocks: Callable[[Tags], bool]) -> Ints:
        """Learn where every node is, and return the ids of the barriers that block a road."""
        wanted = TagFilter(LAKE, *(("barrier", each) for each in barriers))
        blocking = []
        with self._reader(osmium.osm.NODE | osmium.osm.RELATION) as reader:
            each: Any
            for each in osmium.OsmFileIterator(reader, self._positions, wanted):
                if each.is_relation():
                    self._shores += [part.ref for part in each.members if part.type == "w"]
                elif "barrier" in each.tags and blocks(dict(each.tags)):
                    blocking.append(each.id)
        return np.array(blocking, np.int64)

    def ways(self, tags: Iterable[tuple[str, str]], keys: Iterable[str]) -> Iterator[WayBlock]:
        """The ways that have one of `tags`. Of their own tags, only `keys` are kept."""
        return self._ways(TagFilter(*tags), tuple(keys))

    def shores(self) -> Iterator[WayBlock]:
        """The ways that together outline the large lakes and rivers."""
        if ids := [each for each in self._shores if 0 < each < 2**32]:
            yield from self._ways(IdFilter(ids), ())

    def _ways(self, wanted: Any, keys: tuple[str, ...]) -> Iterator[WayBlock]:
        with TemporaryDirectory() as scratch:
            path = Path(scratch, "ways.opl")
            lines = osmium.io.File(path, "opl,add_metadata=false,locations_on_ways=true")
            with self._reader(osmium.osm.WAY) as reader, osmium.SimpleWriter(lines) as writer:
                osmium.apply(reader, wanted, self._positions, writer)
            if not path.stat().st_size:
                return
            reading = csv.ReadOptions(column_names=["id", "tags", "nodes"], block_size=BLOCK_BYTES)
            with csv.open_csv(
                path, reading, csv.ParseOptions(delimiter=" ", quote_char=False)
            ) as batches:
                for batch in batches:
                    tag_sets, tag_set = _tags_in(batch["tags"], keys)
                    block = WayBlock(tag_sets, tag_set, *_nodes_in(batch["nodes"]))
                    yield self._with_drawn_nodes(block)

    def _with_drawn_nodes(self, block: WayBlock) -> WayBlock:
        """A road drawn in an editor, such as a planned one, has negative ids that osmium skips."""
        for at in np.flatnonzero(block.node < 0):
            if self._drawn_nodes is None:
                with self._reader(osmium.osm.NODE) as reader:
                    nodes: Any = osmium.OsmFileIterator(reader)
                    self._drawn_nodes = {
                        each.id: (each.lon, each.lat)
                        for each in nodes
                        if each.id < 0 and each.location.valid()
                    }
            block.lon[at], block.lat[at] = self._drawn_nodes.get(block.node[at], (np.nan, np.nan))
        return block

    @contextmanager
    def _reader(self, kinds: Any) -> Iterator[Any]:
        try:
            with osmium.io.Reader(self._file, kinds, self._threads) as reader:
                yield reader
        except (RuntimeError, ValueError, IndexError, osmium.InvalidLocationError) as error:
            if "No space left" in str(error):
                cure = "Free some space in the temporary folder, or set TMPDIR to another."
                raise InputError(f"There is no room to unpack {self._path}. {cure}") from None
            raise InputError(
                f"{self._path} is cut off or damaged ({error}). Download it again."
            ) from None


def _tags_in(column: pa.Array, keys: tuple[str, ...]) -> tuple[list[Tags], Ints]:
    """Parse "Thighway=primary,name=High%20%Street"."""
    pairs = pc.split_pattern(pc.utf8_slice_codeunits(column, 1), ",")
    wanted = pc.match_substring_regex(pairs.flatten(), f"^({'|'.join(keys)})=")
    before = np.r_[0, wanted.to_numpy(zero_copy_only=False).cumsum()].astype(np.int32)
    kept = pa.ListArray.from_arrays(
        before[np.asarray(pairs.offsets)], pairs.flatten().filter(wanted)
    )
    distinct = pc.binary_join(kept, ",").dictionary_encode()
    return list(map(_parsed, distinct.dictionary.to_pylist())), np.asarray(distinct.indices)


def _parsed(text: str) -> Tags:
    pairs: Mapping[str, str] = dict(pair.split("=") for pair in text.split(",") if pair)
    return {
        key: re.sub("%([0-9a-f]+)%", lambda code: chr(int(code[1], 16)), value)
        for key, value in pairs.items()
    }


def _nodes_in(column: pa.Array) -> tuple[Ints, Ints, Floats, Floats]:
    """Parse "Nn7x9.5y47.2,n8xy", in which node 8 has no position."""
    lists = pc.split_pattern(column, "n")
    nodes = pc.list_slice(lists, 1)
    halves = pc.split_pattern(pc.ascii_rtrim(nodes.flatten(), ","), "x", max_splits=1)
    position = pc.split_pattern(pc.list_element(halves, 1), "y").flatten()
    degrees = pc.if_else(pc.equal(position, ""), "nan", position).cast(pa.float64())
    lon, lat = np.array(degrees).reshape(-1, 2).T
    ids = np.asarray(pc.list_element(halves, 0).cast(pa.int64()))
    return np.asarray(pc.list_parent_indices(nodes)), ids, lon, lat
