"""The tables that every server has, and the loopback listener that serves them."""

import json
import sys
from wsgiref.simple_server import WSGIRequestHandler, make_server

# Every table has an id and these columns.
COLUMNS = {"name": str, "tenant": str, "env": str, "size": int, "live": bool, "gone": str, "secret": str}

# Each table's type, and its to-one relation with the table that it leads to. The
# foreign key is the relation's name with _id, and the way back has the table's name.
TABLES = {
    "teams": ("Team", None, None),
    "users": ("User", "team", "teams"),
    "servers": ("Server", "owner", "users"),
    "ips": ("Ip", "server", "servers"),
}

# A variant of the Django server adds its own settings here.
DJANGO_SETTINGS = {}


def children(table):
    """Lists the tables whose relation leads to this one, each with that relation."""
    return [(child, relation) for child, (_, relation, parent) in TABLES.items() if parent == table]


class QuietHandler(WSGIRequestHandler):
    # The server has one thread, so an idle connection must not hold it for ever.
    timeout = 10

    def log_message(self, *args):
        pass


def serve(api, replace_rows):
    """Serves api on the port in the first argument. PUT /rows replaces all data."""

    def application(environ, start_response):
        if (environ["REQUEST_METHOD"], environ["PATH_INFO"]) != ("PUT", "/rows"):
            return api(environ, start_response)
        replace_rows(json.loads(environ["wsgi.input"].read(int(environ["CONTENT_LENGTH"]))))
        start_response("204 No Content", [])
        return []

    server = make_server("127.0.0.1", int(sys.argv[1]), application, handler_class=QuietHandler)
    print("listening", flush=True)
    server.serve_forever()
