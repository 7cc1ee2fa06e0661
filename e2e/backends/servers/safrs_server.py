"""safrs on Flask, with its default settings."""

from flask import Flask
from flask_sqlalchemy import SQLAlchemy
from safrs import SAFRSAPI, SAFRSBase

from inventory import COLUMNS, TABLES, serve

db = SQLAlchemy()
TYPES = {str: db.String, int: db.Integer, bool: db.Boolean}
MODELS = {}


def model(name, table, key, **fields):
    columns = {column: db.Column(TYPES[kind]) for column, kind in COLUMNS.items()}
    members = {"__tablename__": table, "__doc__": "description: " + table, key: db.Column(db.Integer, primary_key=True), **columns, **fields}
    return type(name, (SAFRSBase, db.Model), members)


for table, (name, relation, parent) in TABLES.items():
    fields = {}
    if relation:
        fields[relation + "_id"] = db.Column(db.Integer, db.ForeignKey(parent + ".id"))
        fields[relation] = db.relationship(MODELS[parent], backref=table)
    MODELS[table] = model(name, table, "id", **fields)

# The servers again, under a primary key that is not called id.
Numbered = model("Numbered", "numbered", "number")


# The ips again, each with its server and that server's owner included unasked.
Eager = model("Eager", "eager", "id", server_id=db.Column(db.Integer, db.ForeignKey("servers.id")), server=db.relationship(MODELS["servers"]), included_list=["server.owner"])


def replace_rows(rows):
    numbered = [{**row, "number": row["id"]} for row in rows["servers"]]
    with app.app_context():
        for each, values in [*((MODELS[table], rows[table]) for table in TABLES), (Numbered, numbered), (Eager, rows["ips"])]:
            db.session.execute(each.__table__.delete())
            for row in values:
                db.session.execute(each.__table__.insert(), {column: row.get(column) for column in each.__table__.columns.keys()})
        db.session.commit()


app = Flask(__name__)
app.config["SQLALCHEMY_DATABASE_URI"] = "sqlite://"
db.init_app(app)
with app.app_context():
    db.create_all()
    api = SAFRSAPI(app, host="127.0.0.1", port=None, app_db=db)
    for each in [*MODELS.values(), Numbered, Eager]:
        api.expose_object(each)
serve(app, replace_rows)
