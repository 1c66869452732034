"""Ask Nominatim and Overpass, at the addresses and with the proxies in OSMnx's settings.

OSMnx's own requests retry without end, and take an answer that was cut short for a whole one.
"""

import json
import logging
import re
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import osmium
import requests
import shapely
from osmnx import settings

from pednav_loaders import limits
from pednav_loaders.errors import LoadError
from pednav_loaders.markup import read_elements, text_of

log = logging.getLogger(__name__)

_BUSY = (429, 502, 503, 504)
_WAITS_S = (15, 30, 60, 120)
_GRACE_S = 30  # Overpass may queue a request first, and should have time to say that it gave up
_INSTEAD = "or load an .osm.pbf extract instead."


def find_place(name: str, answer: Path) -> shapely.Geometry:
    """The outline of the best-known place of that name. `answer` is a scratch file."""
    url = f"{settings.nominatim_url.rstrip('/')}/search"
    search = {"q": name, "format": "json", "polygon_geojson": 1, "limit": 50, "dedupe": 0}
    _fetch("GET", url, answer, params=search | {"key": settings.nominatim_key})
    try:
        places = json.loads(answer.read_bytes())
        for place in sorted(places, key=lambda place: -(place.get("importance") or 0)):
            if place.get("geojson", {}).get("type") in ("Polygon", "MultiPolygon"):
                log.info("Found %s.", place.get("display_name", name))
                return shapely.from_geojson(json.dumps(place["geojson"]))
    except (ValueError, TypeError, AttributeError, shapely.errors.GEOSException) as error:
        raise _not_data(url, answer) from error
    raise LoadError(
        f"{_host(url)} knows no area called {name!r}. Name a town or district, or give a box: "
        "west, south, east, north."
    )


def fetch_map(
    selectors: Sequence[str],
    outlines: Sequence[shapely.Polygon],
    answer: Path,
    merged: osmium.MergeInputReader,
) -> int:
    """Add to `merged` all that the selectors find in the outlines. Gives the number of streets."""
    rings = (" ".join(f"{y:.7f} {x:.7f}" for x, y in o.exterior.coords[:-1]) for o in outlines)
    wanted = "".join(f'{each}(poly:"{ring}");' for ring in rings for each in selectors)
    head = settings.overpass_settings.replace("[out:json]", "[out:xml]").format(
        timeout=round(settings.requests_timeout),
        maxsize=f"[maxsize:{settings.overpass_memory}]" if settings.overpass_memory else "",
    )
    url = f"{settings.overpass_url.rstrip('/')}/interpreter"
    # `>` adds the members of each relation and the nodes of each way, and so the gates.
    _fetch("POST", url, answer, data={"data": f"{head};({wanted});(._;>;);out;"})
    n_streets, remarks = 0, []
    try:
        for element in read_elements(answer, {"node", "way", "relation", "remark"}, root="osm"):
            if element.tag == "way":
                n_streets += any(c.get("k") == "highway" for c in element)
            elif element.tag == "remark":
                remarks.append(text_of(element) or "")
        merged.add_buffer(answer.read_bytes(), "osm")
    except (LoadError, RuntimeError, ValueError, osmium.InvalidLocationError) as error:
        raise _not_data(url, answer) from error
    if remarks:  # Overpass has sent "200 OK", and perhaps some data, by the time that it fails
        raise LoadError(
            f"{_host(url)} gave up before the end ({remarks[0]}). Try again later, choose a "
            f"smaller area, {_INSTEAD}"
        )
    return n_streets


def _fetch(method: str, url: str, answer: Path, **request: Any) -> None:
    request["headers"] = {
        "User-Agent": settings.http_user_agent,
        "Referer": settings.http_referer,
        "Accept-Language": settings.http_accept_language,
    }
    request |= {"timeout": settings.requests_timeout + _GRACE_S, **settings.requests_kwargs}
    for attempt, wait_s in enumerate((*_WAITS_S, None), 1):
        try:
            with requests.request(method, url, stream=True, **request) as response:
                _save(response, answer)
        except requests.RequestException as error:  # whose text may hold a key or a password
            raise LoadError(
                f"{_host(url)} could not be reached, or broke off ({type(error).__name__}). "
                f"Check the connection and try again, {_INSTEAD}"
            ) from error
        if response.ok:
            return
        status = f"HTTP {response.status_code} {response.reason}"
        if response.status_code not in _BUSY:
            raise LoadError(
                f"{_host(url)} refused the request ({status}: {_gist(answer)}). Check the "
                f"server's address and any proxy, {_INSTEAD}"
            )
        if wait_s is None:
            raise LoadError(
                f"{_host(url)} was still busy after {attempt} tries ({status}). Try again later, "
                f"{_INSTEAD}"
            )
        log.warning(
            "%s is busy (%s). Try %d of %d follows in %d s.",
            *(_host(url), status, attempt + 1, len(_WAITS_S) + 1, wait_s),
        )
        time.sleep(wait_s)


def _save(response: requests.Response, answer: Path) -> None:
    """Stream into the file, within a limit on all the answers in its folder together."""
    with answer.open("wb") as file:
        room = limits.MAX_WHOLE_FILE_BYTES - sum(f.stat().st_size for f in answer.parent.iterdir())
        for chunk in response.iter_content(limits.MIB):
            if (room := room - file.write(chunk)) < 0:
                raise LoadError(
                    f"The download is over {limits.MAX_WHOLE_FILE_BYTES // limits.MIB} MiB, which "
                    f"is the limit. Choose a smaller area, {_INSTEAD}"
                )


def _not_data(url: str, answer: Path) -> LoadError:
    return LoadError(
        f"{_host(url)} sent an answer that is cut short or is not map data ({_gist(answer)}). "
        f"Check whether this network asks you to sign in and try again, {_INSTEAD}"
    )


def _gist(answer: Path) -> str:
    """The first words of an error page, without its markup."""
    with answer.open(encoding="utf-8", errors="replace") as file:
        text = re.sub(r"<[^>]*>?", " ", file.read(4096))
    return repr(" ".join(text.split())[:300])


def _host(url: str) -> str | None:
    return urlsplit(url).hostname
