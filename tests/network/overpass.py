"""Overpass and Nominatim on the loopback address. The first answers queries from one XML file."""

import json
import re
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qs
from xml.etree import ElementTree

import numpy as np
import shapely

QUERY = re.compile(r"\[out:xml\]\[timeout:\d+\];\((.+)\);\(\._;>;\);out;")
STATEMENT = re.compile(r'(nwr|way)\["([\w:]+)"(?:="(\w+)")?\]\(poly:"([-\d. ]+)"\)')


class World:
    def __init__(self, xml):
        self.elements = {
            (each.tag, int(each.get("id"))): each
            for each in ElementTree.fromstring(xml)
            if each.get("id")
        }

    def members(self, key):
        element = self.elements[key]
        keys = [("node", int(nd.get("ref"))) for nd in element.iter("nd")]
        keys += [(each.get("type"), int(each.get("ref"))) for each in element.iter("member")]
        return [key for key in keys if key in self.elements and key[0] != "relation"]

    def position(self, key):
        return [float(self.elements[key].get(axis)) for axis in ("lon", "lat")]

    def touches(self, key, area):
        if key[0] == "relation":
            return any(self.touches(member, area) for member in self.members(key))
        points = [self.position(node) for node in self.members(key) or [key]]
        return area.intersects(shapely.LineString(points + points[-1:]))

    def whole(self, keys):
        """As XML, with their members and the members' nodes."""
        keys = set(keys)
        for _ in range(2):
            keys |= {member for key in keys for member in self.members(key)}
        order = sorted(keys, key=lambda key: ("nwr".index(key[0][0]), key[1]))
        body = "".join(ElementTree.tostring(self.elements[key], "unicode") for key in order)
        return f'<osm version="0.6"><note>ODbL</note><meta osm_base="2026"/>{body}</osm>'

    def answer(self, query):
        found = set()
        for statement in QUERY.fullmatch(query)[1].removesuffix(";").split(";"):
            kind, tag, value, ring = STATEMENT.fullmatch(statement).groups()
            area = shapely.Polygon(np.array(ring.split(), float).reshape(-1, 2)[:, ::-1])
            found |= {
                key
                for key, element in self.elements.items()
                if kind in ("nwr", key[0])
                and any(t.get("k") == tag and value in (None, t.get("v")) for t in element)
                and self.touches(key, area)
            }
        return self.whole(found)


class Server(HTTPServer):
    """`replies` come first, each a status and a body, or None for the proper answer."""

    def __init__(self, world):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.world, self.places, self.replies, self.asked = world, [], [], []
        self.url = f"http://127.0.0.1:{self.server_port}/api/"


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        assert self.path.startswith("/api/search?")
        self.reply(self.path, lambda _: json.dumps(self.server.places))

    def do_POST(self):
        assert self.path == "/api/interpreter"
        form = parse_qs(self.rfile.read(int(self.headers["Content-Length"])).decode())
        self.reply(form["data"][0], self.server.world.answer)

    def reply(self, question, answer):
        self.server.asked.append(question)
        planned = self.server.replies.pop(0) if self.server.replies else None
        status, body = planned or (200, answer(question))
        if status:  # without one, it hangs up
            self.send_response(status)
            self.end_headers()
            self.wfile.write(body.encode())

    def log_message(self, *_):
        pass
