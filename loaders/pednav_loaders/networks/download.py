"""Fetch an area's streets through OSMnx. Nothing else in the package uses the internet."""

from pathlib import Path


def download_streets(place_or_bbox: str, target: Path) -> None:
    import osmnx

    osmnx.save_graphml(osmnx.graph_from_place(place_or_bbox, network_type="all"), target)
