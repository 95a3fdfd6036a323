"""The times from an instance's sites to its zones, as a user of osmnx would find them."""

import sys
from pathlib import Path

import networkx as nx
import numpy as np
import osmnx as ox
import pandas as pd

extract, folder = map(Path, sys.argv[1:])
graph = ox.add_edge_travel_times(ox.add_edge_speeds(ox.graph_from_xml(extract)))
sites, zones = (
    ox.nearest_nodes(graph, places["lon"], places["lat"]).tolist()
    for places in (pd.read_csv(folder / name) for name in ("sites.csv", "zones.csv"))
)
searches = (nx.single_source_dijkstra_path_length(graph, at, weight="travel_time") for at in sites)
seconds = np.array([[found.get(zone, np.inf) for zone in zones] for found in searches])
print(f"{len(graph):,} junctions, and a median drive of {np.median(seconds):.0f} s")
