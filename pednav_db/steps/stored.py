"""Reading back what earlier steps stored."""

from pednav_db.errors import NotReadyError
from pednav_db.network.graph import Graph
from pednav_db.network.model import Network
from pednav_db.network.tables import NETWORK_TABLES, from_tables
from pednav_db.warehouse.connection import Connection
from pednav_db.warehouse.state import read_state


def read_network(db: Connection) -> Network:
    state = read_state(db)
    if "network" not in state:
        raise NotReadyError(f"The {db.location} has no network. Run `pednav load network FILE`.")
    tables = {name: db.scan(f"select * from {name}") for name in NETWORK_TABLES}
    return from_tables(int(state["srid"]), tables)


def read_graph(db: Connection) -> Graph:
    """The simplified network alone."""
    return read_network(db).graph
