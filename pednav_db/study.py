"""The public face of the package: one short method a command.

A method's keywords, and their entries in its docstring, are also the command's flags and their
help: see `cli/flags.py`. Each method imports its step, so that `pednav --help` and a query do not
wait for pandas, Numba, GDAL and Matplotlib.
"""

from __future__ import annotations

import copy as copying
import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from pednav_db._util.files import refuse_urls
from pednav_db._util.options import each, explaining_typos, listed, readers_errors
from pednav_db._util.workers import Workers
from pednav_db.progress import Progress, silent
from pednav_db.store.clock import change_settings
from pednav_db.store.memo import Memo
from pednav_db.store.requests import ModelChoice
from pednav_db.warehouse import dbt
from pednav_db.warehouse.connection import quoted
from pednav_db.warehouse.location import DEFAULT_FILE, Database, Location, locate, locate_beside
from pednav_db.warehouse.opening import (
    creating,
    file_or_table,
    querying,
    reading,
    table_among,
    writing,
)
from pednav_db.warehouse.source import SourceRequest

if TYPE_CHECKING:
    import geopandas as gpd
    import pandas as pd
    from matplotlib.figure import Figure
    from sqlalchemy import Engine, Select

    from pednav_db.pipeline.erase import Erased
    from pednav_db.pipeline.status import Status
    from pednav_db.report.text.counters import Counted
    from pednav_db.report.text.footfall import Footfall
    from pednav_db.report.text.scenario import Scenario
    from pednav_db.report.text.suggestions import SavedScenarios, SuggestedCounters, SuggestedLinks
    from pednav_db.report.text.summary import Summary
    from pednav_db.steps.asymmetry.run import TestedPairs
    from pednav_db.steps.compare.run import Compared
    from pednav_db.steps.estimate.run import Estimated
    from pednav_db.steps.load_attribute.run import LoadedAttribute
    from pednav_db.steps.load_elevation import LoadedElevation
    from pednav_db.steps.load_network.run import LoadedNetwork
    from pednav_db.steps.load_places.run import LoadedPlaces
    from pednav_db.steps.load_walkers.run import LoadedWalkers
    from pednav_db.steps.load_walks.run import LoadedWalks
    from pednav_db.steps.match.run import Matched
    from pednav_db.steps.simulate.run import Simulated

File = str | os.PathLike[str]
Box = tuple[float, float, float, float]
Point = tuple[float, float]
Inputs: TypeAlias = "File | pd.DataFrame | Iterable[File | pd.DataFrame]"


@explaining_typos
class Study:
    """One area's data and results, in a DuckDB file or a schema of a PostGIS database.

    A connection is open only while a method runs, so a Study can be kept, pickled and shared
    freely. Keywords are the flags of the command of the same name, with underscores. Besides what
    each method names, any may raise `DatabaseError`, and one that writes `BusyError`.

    Parameters
    ----------
    db : file, URL or SQLAlchemy engine, default PEDNAV_DB, else pednav.duckdb
        The database. Nothing is opened or created until a method runs.
    study : name, default PEDNAV_STUDY, else study
        The study's schema.
    progress : callback
        Told of each task and its advance: see `pednav_db.progress`.

    Raises
    ------
    InputError
        If `db` is neither a path nor a PostgreSQL address, or `study` cannot name a schema.
    """

    def __init__(
        self, db: Database | None = None, study: str | None = None, *, progress: Progress = silent
    ) -> None:
        self.location = locate(db, study)
        self._progress = progress

    def __repr__(self) -> str:
        return f"<{self.location}>"

    def __enter__(self) -> Study:
        return self

    def __exit__(self, *_: object) -> None:
        """Nothing stays open, so there is nothing to close."""

    def load_network(
        self,
        source: File | gpd.GeoDataFrame | Select[Any] | None = None,
        *,
        merge_within: float | None = None,
        study_crs: str | None = None,
        network_crs: str | None = None,
        network_layer: str | None = None,
        network_encoding: str | None = None,
        nodes: File | None = None,
        crossings: str | None = None,
        unlinks: File | pd.DataFrame | None = None,
        bbox: Box | None = None,
        near_walks: bool = False,
        crs: str | None = None,
        layer: str | None = None,
        encoding: str | None = None,
        table: str | None = None,
        sql: str | Select[Any] | None = None,
        from_db: str | Database | None = None,
    ) -> LoadedNetwork:
        """Read the streets, and simplify them. Another network makes the matches stale.

        Parameters
        ----------
        source : file or GeoDataFrame
            OSM, GraphML, a line layer, or an edge table.
        merge_within : metres, default the study's, at first 30
            Merge intersections this near; 0 merges none.
        study_crs : CRS, default the UTM zone
            CRS to work in, in metres.
        network_crs : CRS, default its own
            CRS of the network file.
        network_layer : name
            Its layer or sheet.
        network_encoding : name, default detected
            Its text encoding.
        nodes : file
            Nodes of an edge table.
        crossings : join|bridge, default detected
            Whether lines that cross meet.
        unlinks : file
            Points at the crossings that are bridges, as for an axial map.
        bbox : W,S,E,N
            Cut to this box, in degrees.
        near_walks : bool
            Cut to the surroundings of the walks.
        crs : CRS
            Short for `network_crs`.
        layer : name
            Short for `network_layer`.
        encoding : name
            Short for `network_encoding`.
        table, sql, from_db
            As for `load_walks`.

        Returns
        -------
        LoadedNetwork
            Counts of streets, nodes and edges, and the study's CRS.

        Raises
        ------
        InputError
            If the streets cannot be read. The study is then as it was.
        NotReadyError
            If `near_walks` is given before any walks.
        """
        from pednav_db.steps.load_network.run import NetworkRequest, run

        streets = NetworkRequest(
            merge_within=merge_within, study_crs=study_crs, crs=network_crs or crs,
            layer=network_layer or layer, nodes=nodes, crossings=crossings, bbox=bbox,
            unlinks=unlinks,
            near_walks=near_walks, encoding=network_encoding or encoding,
        )  # fmt: skip
        named = SourceRequest(table=table, sql=sql, from_db=from_db)
        with readers_errors(), creating(self.location) as db:
            return run(db, source, named, streets, self._progress)

    def load_walks(
        self,
        *inputs: Inputs,
        walker_column: str | None = None,
        trip_column: str | None = None,
        time_column: str | None = None,
        date_column: str | None = None,
        lat_column: str | None = None,
        lon_column: str | None = None,
        accuracy_column: str | None = None,
        mode_column: str | None = None,
        node_column: str | None = None,
        walker: str | None = None,
        crs: str | None = None,
        swap_lat_lon: bool = False,
        encoding: str | None = None,
        date_order: str | None = None,
        timezone: str | None = None,
        layer: str | None = None,
        polyline_precision: int | None = None,
        exclude: Iterable[str] | str | None = None,
        table: str | None = None,
        sql: str | Select[Any] | None = None,
        from_db: str | Database | None = None,
    ) -> LoadedWalks:
        """Add GPS fixes or drawn lines. A file or a row that was loaded before adds nothing.

        Columns that are not named here are found by their usual names. A column may also be given
        by its number, from 1, as it must be in a file with no header.

        Parameters
        ----------
        *inputs : files, folders, zips or frames, or lists of them
            The walks.
        walker_column : name
            Column of the walker.
        trip_column : name
            Column of the trip.
        time_column : name
            Column of the time.
        date_column : name
            Column of the date, where that of the time has none.
        lat_column : name
            Column of the latitude, or y.
        lon_column : name
            Column of the longitude, or x.
        accuracy_column : name
            Column of the accuracy in metres.
        mode_column : name
            Column of the means of travel.
        node_column : name
            Column of the nodes of a matched sequence.
        walker : id
            The walker of every fix.
        crs : CRS, default the input's, else WGS84
            CRS of the coordinates.
        swap_lat_lon : bool
            Latitude and longitude are the wrong way round.
        encoding : name, default detected
            Text encoding.
        date_order : dmy|mdy|ymd
            How to read 01/02/24.
        timezone : zone, default UTC
            Zone of times that give none.
        layer : name
            Layer or sheet to read.
        polyline_precision : 5|6, default detected
            Decimal places of encoded polylines.
        exclude : pattern
            Leave out the files or folders with such a name, as `routes` or `*.fit`.
        table : schema.table
            Read this table or view in place of files.
        sql : query
            Or the rows of this query.
        from_db : file|URL, default the study's
            The database of that table or query.

        Returns
        -------
        LoadedWalks
            Counts of files, fixes, and rows that went to the table `unusable_rows`.

        Raises
        ------
        InputError
            If an input is unreadable or ambiguous, or all lies outside the network. None of the
            inputs is then loaded.
        """
        from pednav_db.steps.load_walks.run import run
        from pednav_loaders.walks import WalkOptions

        columns = WalkOptions(
            walker_column=walker_column, trip_column=trip_column, time_column=time_column,
            date_column=date_column, lat_column=lat_column, lon_column=lon_column,
            accuracy_column=accuracy_column, mode_column=mode_column, node_column=node_column,
            walker=walker, crs=crs, swap_lat_lon=swap_lat_lon, encoding=encoding,
            date_order=date_order, timezone=timezone, layer=layer,
            polyline_precision=polyline_precision, exclude=exclude,
        )  # fmt: skip
        named = SourceRequest(table=table, sql=sql, from_db=from_db)
        with readers_errors(), creating(self.location) as db:
            return run(db, "walk", inputs, named, columns, self._progress)

    def load_routes(
        self,
        *inputs: Inputs,
        walker_column: str | None = None,
        trip_column: str | None = None,
        time_column: str | None = None,
        date_column: str | None = None,
        lat_column: str | None = None,
        lon_column: str | None = None,
        accuracy_column: str | None = None,
        mode_column: str | None = None,
        node_column: str | None = None,
        walker: str | None = None,
        crs: str | None = None,
        swap_lat_lon: bool = False,
        encoding: str | None = None,
        date_order: str | None = None,
        timezone: str | None = None,
        layer: str | None = None,
        polyline_precision: int | None = None,
        exclude: Iterable[str] | str | None = None,
        table: str | None = None,
        sql: str | Select[Any] | None = None,
        from_db: str | Database | None = None,
    ) -> LoadedWalks:
        """Add a router's routes, which are paired with the walks by their ends.

        Parameters
        ----------
        *inputs : files, folders, zips or frames, or lists of them
            Lines from any router.
        walker_column, trip_column, time_column, lat_column, lon_column, accuracy_column
            As for `load_walks`.
        mode_column, node_column, walker, crs, swap_lat_lon, encoding, date_order, timezone, layer
            As for `load_walks`.
        date_column, polyline_precision, exclude
            As for `load_walks`.
        table, sql, from_db
            As for `load_walks`.

        Returns
        -------
        LoadedWalks
            Counts of files, points, and rows that could not be used.

        Raises
        ------
        InputError
            If an input cannot be used. None of the inputs is then loaded.
        """
        from pednav_db.pipeline.rebuild import match_if_last
        from pednav_db.steps.load_walks.run import run
        from pednav_loaders.walks import WalkOptions

        columns = WalkOptions(
            walker_column=walker_column, trip_column=trip_column, time_column=time_column,
            date_column=date_column, lat_column=lat_column, lon_column=lon_column,
            accuracy_column=accuracy_column, mode_column=mode_column, node_column=node_column,
            walker=walker, crs=crs, swap_lat_lon=swap_lat_lon, encoding=encoding,
            date_order=date_order, timezone=timezone, layer=layer,
            polyline_precision=polyline_precision, exclude=exclude,
        )  # fmt: skip
        named = SourceRequest(table=table, sql=sql, from_db=from_db)
        with readers_errors(), creating(self.location) as db:
            loaded = run(db, "route", inputs, named, columns, self._progress)
        match_if_last(self.location, self._progress)
        return loaded

    def load_walkers(
        self,
        source: File | pd.DataFrame | Select[Any] | None = None,
        *,
        walker_column: str | None = None,
        encoding: str | None = None,
        layer: str | None = None,
        decimal_mark: str | None = None,
        nodata: Iterable[float] | float | None = None,
        table: str | None = None,
        sql: str | Select[Any] | None = None,
        from_db: str | Database | None = None,
    ) -> LoadedWalkers:
        """Describe the walkers, for `subset` and `compare`. Matches stay fresh.

        Parameters
        ----------
        source : file or DataFrame
            A row for each walker. Its columns replace any of the same name for these walkers.
        walker_column, encoding, layer, table, sql, from_db
            As for `load_walks`.
        decimal_mark, nodata
            As for `load_attribute`.

        Returns
        -------
        LoadedWalkers
            The names of the columns, and counts of the walkers on either side without a match.

        Raises
        ------
        InputError
            If a walker has two rows, or none is a walker of the study. Nothing is then loaded.
        """
        from pednav_db.steps.load_walkers.run import WalkersRequest, load_walkers

        named = SourceRequest(table=table, sql=sql, from_db=from_db)
        with readers_errors(), creating(self.location) as db:
            request = WalkersRequest(
                walker_column=walker_column, encoding=encoding, layer=layer,
                decimal_mark=decimal_mark, nodata=listed(nodata),
            )  # fmt: skip
            return load_walkers(db, file_or_table(db, source, named, "the walkers"), request)

    def load_elevation(
        self,
        *rasters: File | Iterable[File] | pd.DataFrame,
        crs: str | None = None,
        band: int | None = None,
        height_unit: str | None = None,
        column: str | None = None,
        layer: str | None = None,
        encoding: str | None = None,
        lat_column: str | None = None,
        lon_column: str | None = None,
        geometry_column: str | None = None,
        decimal_mark: str | None = None,
        nodata: Iterable[float] | float | None = None,
        table: str | None = None,
        sql: str | Select[Any] | None = None,
        from_db: str | Database | None = None,
    ) -> LoadedElevation:
        """Give every edge its climb in each direction, in `directed_edges`. Matches stay fresh.

        Parameters
        ----------
        *rasters : files
            A GeoTIFF of the ground's heights, or several tiles; or spot heights or contour lines.
        crs : CRS, default its own
            CRS of the file.
        band : N, default the only one
            Band of the raster to read.
        height_unit : m|ft, default its own, else m
            Unit of the heights.
        column : name
            Column of the heights, in a table or layer.
        layer, encoding, lat_column, lon_column, table, sql, from_db
            As for `load_walks`.
        geometry_column, decimal_mark, nodata
            As for `load_attribute`.

        Returns
        -------
        LoadedElevation
            Counts of the edges, and of the edges and cells without a height.

        Raises
        ------
        InputError
            If a file cannot be read, or covers no street. The study is then as it was.
        NotReadyError
            If the study has no network.
        """
        from pednav_db.steps.load_elevation import ElevationRequest, load_elevation

        named = SourceRequest(table=table, sql=sql, from_db=from_db)
        with readers_errors(), writing(self.location) as db:
            request = ElevationRequest(
                crs=crs, band=band, height_unit=height_unit, column=column, layer=layer,
                encoding=encoding, lat_column=lat_column, lon_column=lon_column,
                geometry_column=geometry_column, decimal_mark=decimal_mark, nodata=listed(nodata),
            )  # fmt: skip
            found = table_among(db, files := each(rasters), named)
            return load_elevation(db, [found] if found else files, request, self._progress)

    def load_attribute(
        self,
        name: str,
        source: File | pd.DataFrame | Select[Any] | None = None,
        *,
        column: str | None = None,
        within: float | None = None,
        crs: str | None = None,
        layer: str | None = None,
        band: int | None = None,
        encoding: str | None = None,
        lat_column: str | None = None,
        lon_column: str | None = None,
        geometry_column: str | None = None,
        decimal_mark: str | None = None,
        nodata: Iterable[float] | float | None = None,
        table: str | None = None,
        sql: str | Select[Any] | None = None,
        from_db: str | Database | None = None,
    ) -> LoadedAttribute:
        """Give every edge an attribute, for `estimate` and cost functions. Matches stay fresh.

        A raster gives its mean along the edge, polygons the share of it inside, lines the value of
        the one that runs along it, and points their number nearby.

        Parameters
        ----------
        name : str
            What to call it. An attribute that was loaded under this name is replaced.
        source : file or frame
            A GeoTIFF, or a table or layer of polygons, lines or points.
        column : name
            Column of the value. Polygons then give its mean, and points its sum.
        within : metres, default 25
            Most distance from an edge to a line or a point.
        geometry_column : name
            Column of the shapes: WKT, or "lat, lon".
        decimal_mark : point|comma, default detected
            Settles whether 1,200 is a fraction.
        nodata : N
            A number that stands for a missing value, such as -9999.
        layer, encoding, lat_column, lon_column, table, sql, from_db
            As for `load_walks`.
        crs, band
            As for `load_elevation`.

        Returns
        -------
        LoadedAttribute
            How it was measured, and counts of the edges with and without a value.

        Raises
        ------
        InputError
            If the name is taken, or the source gives no edge a value. The study is then as it was.
        NotReadyError
            If the study has no network.
        """
        from pednav_db.steps.load_attribute.run import WITHIN_M, AttributeRequest, load_attribute

        named = SourceRequest(table=table, sql=sql, from_db=from_db)
        with readers_errors(), writing(self.location) as db:
            request = AttributeRequest(
                column=column, within=WITHIN_M if within is None else within, crs=crs, band=band,
                layer=layer,
                encoding=encoding, lat_column=lat_column, lon_column=lon_column,
                geometry_column=geometry_column, decimal_mark=decimal_mark, nodata=listed(nodata),
            )  # fmt: skip
            found = file_or_table(db, source, named, "the attribute")
            return load_attribute(db, name, found, request, self._progress)

    def load_places(
        self,
        name: str | File,
        source: File | pd.DataFrame | Select[Any] | None = None,
        *,
        weight_column: str | None = None,
        remove: bool = False,
        band: int | None = None,
        crs: str | None = None,
        layer: str | None = None,
        encoding: str | None = None,
        lat_column: str | None = None,
        lon_column: str | None = None,
        geometry_column: str | None = None,
        decimal_mark: str | None = None,
        nodata: Iterable[float] | float | None = None,
        table: str | None = None,
        sql: str | Select[Any] | None = None,
        from_db: str | Database | None = None,
    ) -> LoadedPlaces:
        """Give the study a kind of place at which trips start and end, for `footfall`.

        Parameters
        ----------
        name : str
            The kind, such as homes or shops. Places that were loaded under this name are replaced.
            Or an OpenStreetMap file alone, in which the usual kinds are found.
        source : file or frame
            A table or layer of points or polygons, a GTFS stops.txt, or a population raster.
        weight_column : name, default people, jobs or the like, else area, else 1
            Column of each place's size.
        remove : bool
            Take this kind out of the study, and load nothing.
        crs, layer, encoding, lat_column, lon_column, table, sql, from_db
            As for `load_walks`.
        band, geometry_column, decimal_mark, nodata
            As for `load_attribute`.

        Returns
        -------
        LoadedPlaces
            How many there are of each kind, and how they are weighted.

        Raises
        ------
        InputError
            If the source cannot be read, or no place is near a street. Nothing is then loaded.
        NotReadyError
            If the study has no network.
        """
        from pednav_db.steps.load_places.run import load_places, remove_places
        from pednav_loaders.osm_places import is_osm
        from pednav_loaders.user_table import TableOptions

        refuse_urls(name)
        named = SourceRequest(table=table, sql=sql, from_db=from_db)
        kind, source = (None, name) if source is None and is_osm(name) else (name, source)
        with readers_errors(), writing(self.location) as db:
            if remove:
                return remove_places(db, name)
            options = TableOptions(
                crs=crs, layer=layer, encoding=encoding, lat_column=lat_column,
                lon_column=lon_column, geometry_column=geometry_column, decimal_mark=decimal_mark,
                nodata=listed(nodata),
            )  # fmt: skip
            found = file_or_table(db, source, named, "the places, after a name for their kind")
            return load_places(db, kind, found, weight_column, options, self._progress, band)

    def load_counts(
        self,
        source: File | pd.DataFrame | Select[Any] | None = None,
        *,
        count_column: Iterable[str] | str | None = None,
        at: str | None = None,
        where: str | None = None,
        unit: str | None = None,
        direction_column: str | None = None,
        hours: str | None = None,
        days: str | None = None,
        dates: str | None = None,
        per: str | None = None,
        sensors: File | pd.DataFrame | None = None,
        sensors_layer: str | None = None,
        counter_column: str | None = None,
        time_column: str | None = None,
        date_column: str | None = None,
        date_order: str | None = None,
        timezone: str | None = None,
        crs: str | None = None,
        layer: str | None = None,
        encoding: str | None = None,
        lat_column: str | None = None,
        lon_column: str | None = None,
        geometry_column: str | None = None,
        decimal_mark: str | None = None,
        nodata: Iterable[float] | float | None = None,
        table: str | None = None,
        sql: str | Select[Any] | None = None,
        from_db: str | Database | None = None,
    ) -> Counted:
        """Give the study pedestrian counters, in place of any it had, for `footfall` and `predict`.

        Parameters
        ----------
        source : file or DataFrame
            A row for each counter, or for each of its hours, with a point or a gate and a count.
        at : street|junction, default street
            Whether each counts one street, or all legs of a junction.
        where : condition
            Take only the rows that meet this SQL condition, as "class = 'Pedestrians'".
        unit : text, default by per, else unknown
            What a count is, as "people an hour".
        direction_column : name
            Column that tells a counter's directions or legs apart, whose rows are added up.
        hours : from-to
            Take only these hours of the day, as 7-10 or 7-10,16-19.
        days : days
            Take only these days of the week, as mon-fri or sat,sun.
        dates : first/last
            Take only these dates, as 2024-05-01/2024-06-30, or a month or year, as 2024-05.
        per : total|day|hour, default total if all cover the same hours, else day
            Add up each counter's rows, or take its average day or hour.
        sensors : file
            The counters' places, if the counts only name them.
        sensors_layer : name
            Its layer or sheet.
        counter_column : name
            Column that names the counter.
        timezone : zone, default the study's
            Zone in which to read the hours of times that name another.
        count_column
            As for `predict`.
        crs, layer, encoding, lat_column, lon_column, time_column, date_column, date_order
            As for `load_walks`.
        table, sql, from_db
            As for `load_walks`.
        geometry_column, decimal_mark, nodata
            As for `load_attribute`.

        Returns
        -------
        Counted
            The counters, what each was read from, and how well the latest prediction fits them.

        Raises
        ------
        InputError
            If the table cannot be read, or no counter is near a street. Nothing is then loaded.
        NotReadyError
            If the study has no network.
        """
        from pednav_db.steps.load_counts.run import load_counts

        refuse_urls(sensors)
        named = SourceRequest(table=table, sql=sql, from_db=from_db)
        with readers_errors(), writing(self.location) as db:
            return load_counts(
                db, file_or_table(db, source, named, "the counts"), count_column=count_column,
                where=where, unit=unit, direction_column=direction_column,
                at=at, hours=hours, days=days, dates=dates, per=per, sensors=sensors,
                sensors_layer=sensors_layer, counter_column=counter_column, time_column=time_column,
                date_column=date_column, date_order=date_order, timezone=timezone, crs=crs,
                layer=layer,
                encoding=encoding, lat_column=lat_column, lon_column=lon_column,
                geometry_column=geometry_column, decimal_mark=decimal_mark, nodata=listed(nodata),
            )  # fmt: skip

    def match(
        self, *, trim: float | None = None, workers: int | None = None, scheduler: str | None = None
    ) -> Matched:
        """Split the new traces into walks, and match them to the streets. Run again, it continues.

        Parameters
        ----------
        trim : metres, default the study's, at first 0
            Cut from both ends of a walk.
        workers : N, default one a core
            Threads on this machine.
        scheduler : address
            Run on this Dask cluster.

        Returns
        -------
        Matched
            Counts of the traces and walks of this call, and of the walks that failed.

        Raises
        ------
        NotReadyError
            If the network or the walks are missing or stale.
        """
        from pednav_db.pipeline.compiling import compiling_ahead
        from pednav_db.steps.match.run import match

        with writing(self.location) as db, compiling_ahead(pool := Workers(workers, scheduler)):
            return match(db, trim, pool, self._progress)

    def build(self, *, test: bool = True) -> None:
        """Build the tables of paths, pairs and fits with dbt.

        Parameters
        ----------
        test : bool
            Run dbt's data tests afterwards.

        Raises
        ------
        NotReadyError
            If the walks are not matched.
        DatabaseError
            If a model or a data test fails.
        """
        from pednav_db.pipeline.rebuild import run_on_demand
        from pednav_db.steps.build.run import build

        build(self.location, self._progress, test=test)
        run_on_demand(self.location, self._progress, is_wanted=False)

    def simulate(
        self,
        *,
        engine: str = "native",
        models: Iterable[str] | str | None = None,
        sigmas: Iterable[float] | float | None = None,
        betas: Iterable[float] | float | None = None,
        draws: int | None = None,
        seed: int | None = None,
        limit: int | None = None,
        importance: bool = False,
        prune: bool = False,
        workers: int | None = None,
        scheduler: str | None = None,
    ) -> Simulated:
        """Count how often each route model chooses each path, where the study lacks the count.

        `build` then fits the models. Another engine, seed or number of draws replaces the results,
        once the new ones are whole.

        Parameters
        ----------
        engine : native|pgrouting, default native
            Where to search for routes.
        models : name, default distance and vector
            distance, vector, blend, or one from `register_model`.
        sigmas : S, default 11 from 0.1 to 2
            Standard deviation of the log of the noise on a cost.
        betas : B, default the model's own
            Parameter of a model that has one, as blend.
        draws : N, default the study's, at first 1000
            Draws per path and sigma.
        seed : N, default the study's, at first 0
            Seed of every draw.
        limit : paths
            Only a sample of paths.
        importance : bool
            Also estimate by importance sampling, with no floor.
        prune : bool
            Stop simulating a sigma in a bin once it clearly cannot fit best. The fits are the same.
        workers, scheduler
            As for `match`.

        Returns
        -------
        Simulated
            Counts of the paths, of those that lacked a result, and of the draws made.

        Raises
        ------
        InputError
            If a model is unknown, a value is out of range, or a cost function fails.
        NotReadyError
            If the path tables are missing or stale.
        """
        from pednav_db.steps.simulate.plan import SimulationRequest
        from pednav_db.steps.simulate.run import simulate

        simulation = SimulationRequest(
            engine=engine, models=models, sigmas=sigmas, betas=betas, draws=draws, seed=seed,
            limit=limit, importance=importance, prune=prune,
        )  # fmt: skip
        with writing(self.location) as db:
            return simulate(db, simulation, Workers(workers, scheduler), self._progress)

    def asymmetry(self, *, seed: int | None = None) -> TestedPairs:
        """Test whether people walk from A to B as they do from B to A.

        Parameters
        ----------
        seed
            As for `simulate`.

        Returns
        -------
        TestedPairs
            Counts of the pairs tested. Their p-values are in the table `asymmetry_tests`, and
            the test of people's own returns is in `there_and_back`.

        Raises
        ------
        NotReadyError
            If the path tables are missing or stale.
        """
        from pednav_db.steps.asymmetry.run import asymmetry

        with writing(self.location) as db:
            return asymmetry(db, seed, self._progress)

    def estimate(
        self,
        *,
        terms: Iterable[str] | str | None = None,
        pieces: bool = False,
        workers: int | None = None,
        scheduler: str | None = None,
    ) -> Estimated:
        """Fit how far walkers steer towards their goal, and what a turn or a climb is worth.

        It fits the paper's model with a cost for turns, and the recursive logit, and checks both.
        It also tests there against back on all paths at once. Too few paths are no error: the
        result says so, and `route_weights` is empty.

        Parameters
        ----------
        terms : name
            An attribute of the edges to weigh too, as busy_road; or one class, as highway=steps.
        pieces
            Weigh pieces of every well-matched walk, including strolls and broken walks.
        workers, scheduler
            As for `match`.

        Returns
        -------
        Estimated
            Both fits, and what they mean in words.

        Raises
        ------
        InputError
            If a term is no attribute of the edges.
        NotReadyError
            If the path tables are missing or stale.
        """
        from pednav_db.steps.estimate.run import estimate

        with writing(self.location) as db:
            return estimate(db, listed(terms), Workers(workers, scheduler), self._progress, pieces)

    def score(
        self,
        *,
        model: str | None = None,
        sigma: float | None = None,
        beta: float | None = None,
        weights: Mapping[str, object] | None = None,
    ) -> pd.DataFrame:
        """Give how much of held-out walkers' routes each route model gets right.

        Parameters
        ----------
        model : name
            A further model to score beside the usual and the simulated ones.
        sigma, beta, weights
            As for `route`.

        Returns
        -------
        DataFrame
            The rows of the table `model_scores`, the best model first.

        Raises
        ------
        NotReadyError
            If the path tables are missing or stale.
        """
        from pednav_db.pipeline.predicting import score

        return score(self.location, ModelChoice(model, sigma, beta, weights), self._progress)

    def compare(
        self,
        by: str,
        *,
        terms: Iterable[str] | str | None = None,
        workers: int | None = None,
        scheduler: str | None = None,
    ) -> Compared:
        """Give detour, DPF and both route models for groups of walks, and test their differences.

        Parameters
        ----------
        by : SQL
            What tells the groups apart, as purpose or hour < 12. Null is no group.
        terms : name, default those of the latest estimate
            An attribute of the edges to weigh too.
        workers, scheduler
            As for `match`.

        Returns
        -------
        Compared
            The rows of `group_results` and `group_differences`, which it replaces.

        Raises
        ------
        InputError
            If `by` cannot be evaluated, or makes one group or very many.
        NotReadyError
            If the path tables or the simulations are stale.
        """
        from pednav_db.pipeline.rebuild import prepare_to_compare
        from pednav_db.steps.compare.run import compare

        prepare_to_compare(self.location, self._progress)
        with writing(self.location) as db:
            return compare(db, by, listed(terms), Workers(workers, scheduler), self._progress)

    def subset(
        self,
        to_study: str,
        *,
        where: str | None = None,
        within: File | gpd.GeoDataFrame | None = None,
        crs: str | None = None,
        layer: str | None = None,
        encoding: str | None = None,
    ) -> Study:
        """Make a study of some of the walks, in the same database. It reuses what is computed.

        After an interruption, the same call finishes it.

        Parameters
        ----------
        to_study : name
            The new study.
        where : SQL
            A condition on the columns of walks, paths, the walkers and the walks' input.
        within : layer
            Polygons in which a walk must lie wholly.
        crs, layer, encoding
            As for `load_walks`.

        Returns
        -------
        Study
            The subset, on which the steps that had run here have run too.

        Raises
        ------
        InputError
            If the condition cannot be evaluated, no walk meets it, or the name is taken.
        NotReadyError
            If the path tables are missing or stale.
        """
        from pednav_db.pipeline.subset import subset

        child = replace(self.location, study=locate(DEFAULT_FILE, to_study).study)
        subset(
            self.location,
            child,
            where,
            within,
            self._progress,
            crs=crs,
            layer=layer,
            encoding=encoding,
        )
        return self._at(child)

    def run(
        self,
        network: File | gpd.GeoDataFrame,
        walks: Inputs,
        *,
        routes: Inputs | None = None,
        elevation: Inputs | None = None,
        out: File | None = None,
        tiles: str | None = None,
        settings: Mapping[str, object] | None = None,
        trim: float | None = None,
        min_walkers: int | None = None,
        merge_within: float | None = None,
        study_crs: str | None = None,
        network_crs: str | None = None,
        network_layer: str | None = None,
        network_encoding: str | None = None,
        nodes: File | None = None,
        crossings: str | None = None,
        unlinks: File | pd.DataFrame | None = None,
        bbox: Box | None = None,
        near_walks: bool = False,
        walker_column: str | None = None,
        trip_column: str | None = None,
        time_column: str | None = None,
        date_column: str | None = None,
        lat_column: str | None = None,
        lon_column: str | None = None,
        accuracy_column: str | None = None,
        mode_column: str | None = None,
        node_column: str | None = None,
        walker: str | None = None,
        crs: str | None = None,
        swap_lat_lon: bool = False,
        encoding: str | None = None,
        date_order: str | None = None,
        timezone: str | None = None,
        layer: str | None = None,
        polyline_precision: int | None = None,
        exclude: Iterable[str] | str | None = None,
        engine: str = "native",
        models: Iterable[str] | str | None = None,
        sigmas: Iterable[float] | float | None = None,
        betas: Iterable[float] | float | None = None,
        draws: int | None = None,
        seed: int | None = None,
        limit: int | None = None,
        importance: bool = False,
        prune: bool = False,
        terms: Iterable[str] | str | None = None,
        pieces: bool = False,
        workers: int | None = None,
        scheduler: str | None = None,
    ) -> Path | None:
        """Run every step on your own streets and walks, passing over what is done.

        Parameters
        ----------
        network : file
            The streets.
        walks : path
            File, folder or zip of walks.
        routes : file
            A router's routes to compare with.
        elevation : file
            A GeoTIFF of heights, so that climb is weighed too.
        out : dir
            Folder of the report.
        tiles
            As for `report`.
        settings : name=value
            Thresholds to change: see `pednav settings`.
        trim
            As for `match`.
        min_walkers
            As for `report`.
        merge_within, study_crs, network_crs, network_layer, nodes, crossings, bbox, near_walks
            As for `load_network`.
        unlinks
            As for `load_network`.
        network_encoding
            As for `load_network`.
        walker_column, trip_column, time_column, lat_column, lon_column, accuracy_column
            As for `load_walks`.
        mode_column, node_column, walker, crs, swap_lat_lon, encoding, date_order, timezone, layer
            As for `load_walks`.
        date_column, polyline_precision, exclude
            As for `load_walks`.
        engine, models, sigmas, betas, draws, seed, limit, importance, prune, workers, scheduler
            As for `simulate`.
        terms, pieces
            As for `estimate`.

        Returns
        -------
        Path or None
            The report's index.html. Without `out`, no report is written.

        Raises
        ------
        InputError
            If an input or option cannot be used. None of the inputs is then loaded.
        """
        with dbt.session(prepare_for=self.location):  # dbt starts during the imports
            from pednav_db.pipeline.run import Plan, RunInputs, run
            from pednav_db.steps.load_network.run import NetworkRequest
            from pednav_db.steps.simulate.plan import SimulationRequest
            from pednav_loaders.walks import WalkOptions

            streets = NetworkRequest(
                merge_within=merge_within, study_crs=study_crs, crs=network_crs,
                layer=network_layer, nodes=nodes, crossings=crossings, bbox=bbox,
                unlinks=unlinks,
                near_walks=near_walks, encoding=network_encoding,
            )  # fmt: skip
            columns = WalkOptions(
                walker_column=walker_column, trip_column=trip_column, time_column=time_column,
                date_column=date_column, lat_column=lat_column, lon_column=lon_column,
                accuracy_column=accuracy_column, mode_column=mode_column, node_column=node_column,
                walker=walker, crs=crs, swap_lat_lon=swap_lat_lon, encoding=encoding,
                date_order=date_order, timezone=timezone, layer=layer,
                polyline_precision=polyline_precision, exclude=exclude,
            )  # fmt: skip
            simulation = SimulationRequest(
                engine=engine, models=models, sigmas=sigmas, betas=betas, draws=draws, seed=seed,
                limit=limit, importance=importance, prune=prune,
            )  # fmt: skip
            changes = {"trim_m": trim, **(settings or {})}
            inputs = RunInputs(network, streets, walks, columns, routes, elevation, changes)
            pool = Workers(workers, scheduler)
            plan = Plan(simulation, listed(terms), pool, out, min_walkers, pieces, tiles)
            return run(self.location, inputs, plan, self._progress)

    def demo(
        self,
        network: File | gpd.GeoDataFrame | None = None,
        *,
        out: File | None = None,
        tiles: str | None = None,
        merge_within: float | None = None,
        study_crs: str | None = None,
        network_crs: str | None = None,
        network_layer: str | None = None,
        network_encoding: str | None = None,
        nodes: File | None = None,
        crossings: str | None = None,
        unlinks: File | pd.DataFrame | None = None,
        bbox: Box | None = None,
        near_walks: bool = False,
        engine: str = "native",
        models: Iterable[str] | str | None = None,
        sigmas: Iterable[float] | float | None = None,
        betas: Iterable[float] | float | None = None,
        draws: int | None = None,
        seed: int | None = None,
        limit: int | None = None,
        importance: bool = False,
        prune: bool = False,
        terms: Iterable[str] | str | None = None,
        pieces: bool = False,
        workers: int | None = None,
        scheduler: str | None = None,
    ) -> Path | None:
        """Run a whole study on synthetic walkers.

        Parameters
        ----------
        network : file, default a generated town
            Streets to walk on.
        out
            As for `run`.
        tiles
            As for `report`.
        merge_within, study_crs, network_crs, network_layer, nodes, crossings, bbox, near_walks
            As for `load_network`.
        unlinks
            As for `load_network`.
        network_encoding
            As for `load_network`.
        engine, models, sigmas, betas, draws, seed, limit, importance, prune, workers, scheduler
            As for `simulate`.
        terms, pieces
            As for `estimate`.

        Returns
        -------
        Path or None
            The report's index.html. Without `out`, no report is written.

        Raises
        ------
        InputError
            If the study holds data of your own, or the streets cannot be read.
        """
        with dbt.session(prepare_for=self.location):
            from pednav_db.pipeline.run import Plan, demo
            from pednav_db.steps.load_network.run import NetworkRequest
            from pednav_db.steps.simulate.plan import SimulationRequest

            streets = NetworkRequest(
                merge_within=merge_within, study_crs=study_crs, crs=network_crs,
                layer=network_layer, nodes=nodes, crossings=crossings, bbox=bbox,
                unlinks=unlinks,
                near_walks=near_walks, encoding=network_encoding,
            )  # fmt: skip
            simulation = SimulationRequest(
                engine=engine, models=models, sigmas=sigmas, betas=betas, draws=draws, seed=seed,
                limit=limit, importance=importance, prune=prune,
            )  # fmt: skip
            plan = Plan(
                simulation,
                listed(terms),
                Workers(workers, scheduler),
                out,
                pieces=pieces,
                tiles=tiles,
            )
            return demo(self.location, network, streets, plan, self._progress)

    def report(
        self,
        out: File = "pednav-report",
        *,
        min_walkers: int | None = None,
        beside: Iterable[str | Study] = (),
        place: str | None = None,
        tiles: str | None = None,
    ) -> Path:
        """Write the report: index.html, with its figures as SVG and CSV.

        Parameters
        ----------
        out
            As for `run`.
        min_walkers : N
            Make the report fit to share: hide what fewer walkers did.
        beside : study|file[#study]
            Another study to show side by side.
        place : name, default from the network's file
            The place that the title names.
        tiles : url, default none
            A background map from your own tile service, with {z}, {x} and {y}. The page then holds
            this address, with any key in it, and its server learns where each reader looks.

        Returns
        -------
        Path
            The report's index.html.

        Raises
        ------
        NotReadyError
            If the paths are not built, or any result is stale.
        InputError
            If `min_walkers` is below 2, or the folder cannot be written.
        """
        from pednav_db.pipeline.showing import report

        others = [s if isinstance(s, Study) else self.neighbour(s) for s in listed(beside)]
        return report(
            [s.location for s in (self, *others)], out, self._progress, min_walkers, place, tiles
        )

    def inspect(
        self,
        *walks: int | Iterable[int],
        walkers: Iterable[str] | str | None = None,
        outcomes: Iterable[str] | str | None = None,
        sample: int = 5,
        seed: int = 0,
        out: File = "pednav-inspect",
        tiles: str | None = None,
    ) -> Path:
        """Write a page on which to check walks by eye: fixes, match, path, speed and outcome.

        Parameters
        ----------
        *walks : walk ids, or lists of them
            The walks to show. Without any, a random sample of each outcome.
        walkers : id
            Only this walker's walks.
        outcomes : name
            Only walks that were `kept`, or rejected for this reason.
        sample : N
            Walks to draw of each outcome.
        seed : N
            Seed of the sample.
        out : dir
            Folder of the page.
        tiles
            As for `report`.

        Returns
        -------
        Path
            The page's index.html.

        Raises
        ------
        InputError
            If a walk, walker or outcome is unknown, or the folder cannot be written.
        NotReadyError
            If the walks are not matched.
        """
        from pednav_db.pipeline.showing import inspect

        chosen = walks, listed(walkers), listed(outcomes)
        return inspect(self.location, *chosen, sample, seed, out, tiles, self._progress)

    def summary(self) -> Summary:
        """Give the study's answers in words. They are kept until the study changes.

        Returns
        -------
        Summary
            A `str` with a paragraph for each answer and each warning.

        Raises
        ------
        NotReadyError
            If the paths are not built, or any result is stale.
        """
        from pednav_db.pipeline.showing import summary

        return summary(self.location, self._memo, self._progress)

    def figure(self, name: str) -> Figure:
        """Draw one of the report's figures. The results are read once, until the study changes.

        Parameters
        ----------
        name : str
            One of `pednav_db.report.FIGURES`.

        Returns
        -------
        matplotlib.figure.Figure
            A new figure, which you may change.

        Raises
        ------
        InputError
            If there is no such figure.
        NotReadyError
            If the paths are not built, or any result is stale.
        """
        from pednav_db.pipeline.showing import figure

        return figure(self.location, name, self._memo, self._progress)

    def footfall(
        self,
        *,
        model: str | None = None,
        sigma: float | None = None,
        beta: float | None = None,
        weights: Mapping[str, object] | None = None,
        turn_cost: float | None = None,
        out: File | None = None,
        tiles: str | None = None,
    ) -> Footfall:
        """Estimate the footfall of every street from the places and the counters, with no walks.

        It needs only a network. Without counters it gives a relative index.

        Parameters
        ----------
        model : name, default a mix of the usual and the fitted ones
            The one route model that all walkers follow.
        sigma, beta, weights
            As for `route`.
        turn_cost : metres, default the study's, at first 50
            What a turn costs in the turn-cost model.
        out : dir
            Folder for a page with the map and the fit, and for a GeoPackage.
        tiles
            As for `report`.

        Returns
        -------
        Footfall
            The streets, which also replace `street_footfall`, and how well left-out counters fit.

        Raises
        ------
        InputError
            If every count is 0, or `out` holds files of your own.
        NotReadyError
            If the study has no network.
        """
        from pednav_db.pipeline.predicting import footfall
        from pednav_db.pipeline.sheet import Sheet

        choice = ModelChoice(model, sigma, beta, weights)
        return footfall(self.location, choice, turn_cost, Sheet(out, tiles), self._progress)

    def route(
        self,
        origin: Point,
        destination: Point,
        *,
        model: str | None = None,
        sigma: float | None = None,
        beta: float | None = None,
        draws: int | None = None,
        seed: int | None = None,
        crs: str | None = None,
        snap: float | None = None,
        snap_m: float | None = None,
        weights: Mapping[str, object] | None = None,
        output: File | None = None,
    ) -> gpd.GeoDataFrame:
        """Give the likely routes between two points, with their probabilities.

        Parameters
        ----------
        origin : lon,lat
            The origin, longitude first.
        destination : lon,lat
            The destination.
        model : name, default the best fitted
            A simulated model; shortest, least-angle or turn-cost; or after `estimate`, fitted,
            logit or "fitted weights".
        sigma : S, default the fitted
            Its sigma.
        beta : B, default the fitted
            Its beta.
        draws : N, default the study's, at first 1000
            Routes to draw.
        seed
            As for `simulate`.
        crs : CRS, default WGS84
            CRS of the points.
        snap : metres, default the study's, at first 100
            Most distance from a point to a street.
        snap_m : metres
            The same as `snap`.
        weights : term=metres
            What a term costs in metres of detour, as turn=40. It implies the turn-cost model.
        output : file
            Also write the result here, in the format of its extension.

        Returns
        -------
        GeoDataFrame
            A row for each route that came up, the likeliest first, in the study's CRS.

        Raises
        ------
        InputError
            If a point is far from every street, or no route joins the two.
        NotReadyError
            If the study has no network.
        """
        from pednav_db.pipeline.predicting import Choice, route

        choice = Choice(
            model=model, sigma=sigma, beta=beta, draws=draws, seed=seed, crs=crs,
            snap_m=snap_m if snap is None else snap, weights=weights,
        )  # fmt: skip
        return route(self.location, (origin, destination), choice, output, self._progress)

    def predict(
        self,
        demand: File | pd.DataFrame | Select[Any] | None = None,
        *,
        count_column: Iterable[str] | str | None = None,
        origin_column: str | None = None,
        destination_column: str | None = None,
        model: str | None = None,
        sigma: float | None = None,
        beta: float | None = None,
        draws: int | None = None,
        seed: int | None = None,
        crs: str | None = None,
        snap: float | None = None,
        snap_m: float | None = None,
        weights: Mapping[str, object] | None = None,
        output: File | None = None,
        add: File | gpd.GeoDataFrame | None = None,
        close: File | gpd.GeoDataFrame | None = None,
        add_places: Mapping[str, object] | None = None,
        crossings: str | None = None,
        out: File | None = None,
        tiles: str | None = None,
        save: str | None = None,
        add_layer: str | None = None,
        close_layer: str | None = None,
        layer: str | None = None,
        encoding: str | None = None,
        lat_column: str | None = None,
        lon_column: str | None = None,
        geometry_column: str | None = None,
        decimal_mark: str | None = None,
        nodata: Iterable[float] | float | None = None,
        table: str | None = None,
        sql: str | Select[Any] | None = None,
        from_db: str | Database | None = None,
    ) -> gpd.GeoDataFrame | Scenario:
        """Predict footfall per street and direction, which replaces the table `predicted_flows`.

        With `add`, `close` or `add_places`, predict it before and after, and leave the study alone.

        Parameters
        ----------
        demand : file or DataFrame
            Origins and destinations, or desire lines; `od_trips`, for the study's own paths; or
            `footfall`, for the trips that it fitted.
        count_column : name
            Column of the counts. Several are added up.
        origin_column : name
            Column of the origins, or their two columns as LON,LAT.
        destination_column : name
            The same for the destinations.
        draws : N, default a share of the setting demand_draws
            Routes to draw for a pair. The logit's flows are solved, with no draws.
        model, sigma, beta, seed, crs, snap, snap_m, weights, output
            As for `route`.
        add : layer
            Lines to add to the streets; or `missing_links`, for the study's own.
        close : layer
            Lines, areas or points at which streets are closed.
        add_places : kind=layer
            Places to add to a loaded kind, for the demand `footfall`. A negative weight takes away.
        crossings : join|bridge, default join
            Whether a new line meets the streets that it crosses.
        out : dir
            Folder for a page with a map, and for a scenario's GeoPackage.
        tiles
            As for `report`.
        save : name
            Also store the scenario under this name, for `scenarios`.
        add_layer : name
            Layer or sheet of the lines to add.
        close_layer : name
            Layer or sheet of the closures.
        layer, encoding, lat_column, lon_column, table, sql, from_db
            As for `load_walks`.
        geometry_column, decimal_mark, nodata
            As for `load_attribute`.

        Returns
        -------
        GeoDataFrame
            A row for each street and direction used, with `footfall` in the unit of the counts.
            `attrs["left_out"]` says why any row of the demand has no route.
        Scenario
            In its place, with a change.

        Raises
        ------
        InputError
            If the demand cannot be read or routed, or a scenario changes no street.
        NotReadyError
            If the study has no network.
        """
        from pednav_db.pipeline.predicting import Choice, predict
        from pednav_db.pipeline.sheet import Sheet
        from pednav_db.steps.predict.change import ChangeRequest

        choice = Choice(
            model=model, sigma=sigma, beta=beta, draws=draws, seed=seed, crs=crs,
            snap_m=snap_m if snap is None else snap, weights=weights,
        )  # fmt: skip
        flags = dict(  # noqa: C408
            count_column=count_column, origin_column=origin_column, layer=layer, encoding=encoding,
            destination_column=destination_column, lat_column=lat_column, lon_column=lon_column,
            geometry_column=geometry_column, decimal_mark=decimal_mark, nodata=listed(nodata),
        )  # fmt: skip
        layered = flags | {"add_layer": add_layer, "close_layer": close_layer}
        return predict(
            self.location, demand, choice, self._progress, flags=flags, output=output,
            change=ChangeRequest.of(demand, add, close, crs, crossings, layered, add_places),
            named=SourceRequest(table=table, sql=sql, from_db=from_db), save=save,
            sheet=Sheet(out, tiles),
        )  # fmt: skip

    def scenarios(
        self,
        *,
        rerun: Iterable[str] | str = (),
        remove: Iterable[str] | str = (),
        out: File | None = None,
        tiles: str | None = None,
    ) -> SavedScenarios:
        """Rank the saved scenarios by the walking that they save.

        Parameters
        ----------
        rerun : name
            First run this one again from what was stored, as when it is stale.
        remove : name
            First remove this one.
        out : dir
            Folder for a page with the table and a map.
        tiles
            As for `report`.

        Returns
        -------
        SavedScenarios
            The rows of the table `scenarios`, in order.

        Raises
        ------
        InputError
            If a name is unknown, or its scenario cannot be run from what was stored.
        """
        from pednav_db.pipeline.deciding import scenarios
        from pednav_db.pipeline.sheet import Sheet

        return scenarios(
            self.location, listed(rerun), listed(remove), Sheet(out, tiles), self._progress
        )

    def suggest_links(
        self,
        *,
        barriers: File | gpd.GeoDataFrame | None = None,
        max_length: float | None = None,
        limit: int | None = None,
        crs: str | None = None,
        layer: str | None = None,
        out: File | None = None,
        tiles: str | None = None,
    ) -> SuggestedLinks:
        """Find the gaps in the network that would save the trips of `footfall` most walking.

        Nobody has checked whether such a link can be built.

        Parameters
        ----------
        barriers : layer
            Lines or areas that no link may cross.
        max_length : metres, default the study's, at first 150
            The longest link.
        limit : N, default 20
            How many to suggest.
        crs : CRS
            CRS of the barriers, if they name none.
        layer : name
            Their layer.
        out : dir
            Folder for a page with a map, and for a file of each link.
        tiles
            As for `report`.

        Returns
        -------
        SuggestedLinks
            The links, which also replace `link_candidates`.

        Raises
        ------
        InputError
            If the barriers cannot be read.
        NotReadyError
            If the study has no footfall, or a stale one.
        """
        from pednav_db.pipeline.deciding import links
        from pednav_db.pipeline.sheet import Sheet

        asked = {"n_links": limit, "barriers": barriers, "crs": crs, "layer": layer}
        return links(self.location, asked, max_length, Sheet(out, tiles), self._progress)

    def suggest_counters(
        self, n: int = 10, *, out: File | None = None, tiles: str | None = None
    ) -> SuggestedCounters:
        """Name the streets where new counters would most reduce the uncertainty of `footfall`.

        It needs only a network, and allows for any places and counters that the study has.

        Parameters
        ----------
        n : int
            How many.
        out : dir
            Folder for a page with a map.
        tiles
            As for `report`.

        Returns
        -------
        SuggestedCounters
            The sites, which also replace `counter_sites`.

        Raises
        ------
        NotReadyError
            If the study has no network.
        """
        from pednav_db.pipeline.deciding import counters
        from pednav_db.pipeline.sheet import Sheet

        return counters(self.location, n, Sheet(out, tiles), self._progress)

    def query(self, sql: str, *parameters: object) -> pd.DataFrame:
        """Run SQL on the study, whose tables need no schema.

        Parameters
        ----------
        sql : str
            One or more statements, which may write.
        *parameters
            The values of $1, $2, ...

        Returns
        -------
        DataFrame
            The last statement's rows; a GeoDataFrame if they have geometry.

        Raises
        ------
        DatabaseError
            If the database refuses the SQL.
        """
        self._memo.clear_unless_reading(sql)
        with querying(self.location, sql) as db:
            return db.frame(sql, *parameters)

    def table(self, name: str) -> pd.DataFrame:
        """Read a whole table.

        Parameters
        ----------
        name : str
            A table or view in the study's schema.

        Returns
        -------
        DataFrame
            A GeoDataFrame in the study's CRS, if the table has geometry.

        Raises
        ------
        InputError
            If there is no such table.
        """
        from pednav_db.export.tables import require_table

        with reading(self.location) as db:
            require_table(db, name)
            return db.scan(f"select * from {quoted(name)}")

    def engine(self, *, read_only: bool = False) -> Engine:
        """Give a SQLAlchemy engine on the study, whose tables need no schema.

        An open connection to a DuckDB file keeps the steps out, so close it when you are done.

        Parameters
        ----------
        read_only : bool
            Refuse to write. On a DuckDB file, other readers can then go on.

        Returns
        -------
        sqlalchemy.Engine
            For pandas, GeoPandas and BI tools. Its URL holds no password.

        Raises
        ------
        NoStudyError
            If nothing has been loaded.
        """
        from pednav_db.warehouse.engines import engine_on

        with reading(self.location):
            return engine_on(self.location, read_only=read_only)

    def export(self, table: str, file: File) -> None:
        """Write a table to a file, whole or not at all. GeoJSON is in WGS84.

        Parameters
        ----------
        table : str
            A table or view in the study's schema.
        file : file
            A .csv, .parquet, .geoparquet, .gpkg or .geojson.

        Raises
        ------
        InputError
            If there is no such table or format, or the file cannot be written.
        """
        from pednav_db.export import export_table

        with reading(self.location) as db:
            export_table(db, table, Path(file))

    def status(self) -> Status:
        """Tell what is loaded, done and stale, and what to run next.

        Returns
        -------
        Status
            The `State` of each step, stored prediction and saved scenario, with counts.

        Raises
        ------
        NoStudyError
            If nothing has been loaded.
        """
        from pednav_db.pipeline.status import status

        with reading(self.location) as db:
            return status(db)

    def settings(self) -> pd.DataFrame:
        """List the thresholds; the defaults if the study is yet to be.

        Returns
        -------
        DataFrame
            The `name`, `value`, `unit`, `step` and `meaning` of each.
        """
        from pednav_db.store.settings import listed_settings

        return listed_settings(self.location)

    def configure(self, **settings: object) -> None:
        """Change thresholds. What depends on them goes stale.

        Parameters
        ----------
        **settings : numbers
            By the names, and in the units, that `settings` lists; or `timezone`, a name such as
            Europe/London, for the hour and weekday of a walk.

        Raises
        ------
        InputError
            If a name is unknown or a value is out of range. Nothing is then changed.
        """
        with creating(self.location) as db:
            change_settings(db, settings)

    def neighbour(self, name: str) -> Study:
        """Name another study, starting from this one.

        Parameters
        ----------
        name : str
            A study in this database; or a file or URL, with `#NAME` for a study of another name.

        Returns
        -------
        Study

        Raises
        ------
        InputError
            If `name` is none of these.
        """
        return self._at(locate_beside(self.location, name))

    def copy_to(self, target: Study | Database, *, to_study: str | None = None) -> Study:
        """Copy the whole study into an empty one, in either kind of database.

        Parameters
        ----------
        target : Study, file, URL or SQLAlchemy engine
            Where to copy to.
        to_study : name, default the same
            The study's name there.

        Returns
        -------
        Study
            The copy.

        Raises
        ------
        InputError
            If a study is there already.
        """
        from pednav_db.pipeline.copy import copy

        there = (
            target.location if isinstance(target, Study) else locate(target, self.location.study)
        )
        there = replace(there, study=locate(DEFAULT_FILE, to_study or there.study).study)
        copy(self.location, there, self._progress)
        return (target if isinstance(target, Study) else self)._at(there)

    def erase(self, *ids: str, walkers: Iterable[str] = (), files: Iterable[str] = ()) -> Erased:
        """Remove walkers or loaded files, from the disk too, and rebuild the results without them.

        Subsets follow, and later loads leave the walkers out. With neither walkers nor files,
        finish an erasing that was interrupted.

        Parameters
        ----------
        *ids : str
            Short for `walkers`.
        walkers : id
            A walker, as in the table traces.
        files : name
            A file, as in the table sources.

        Returns
        -------
        Erased
            The number of fixes removed, and where copies may remain.

        Raises
        ------
        InputError
            If a walker or file is unknown. Nothing is then erased.
        DatabaseError
            If the rows cannot be cleared from the disk yet. The message says how to finish.
        """
        from pednav_db.pipeline.erase import erase

        self._memo.clear()
        return erase(self.location, [*ids, *listed(walkers)], listed(files), self._progress)

    def readmit(self, *walkers: str) -> None:
        """Let later loads take erased walkers again. Until then, every load leaves them out.

        Parameters
        ----------
        *walkers : str
            Their ids, as they were given to `erase`.

        Raises
        ------
        InputError
            If one of them was not erased from this study. Nothing is then changed.
        """
        from pednav_db.pipeline.erase import readmit

        readmit(self.location, list(walkers))

    @cached_property
    def _memo(self) -> Memo:
        return Memo()

    def _at(self, location: Location) -> Study:
        other = copying.copy(self)
        other.location, other._memo = location, Memo()
        return other
