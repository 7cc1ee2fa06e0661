"""Uses the team example with Python's postgrest, and fails on the first answer that is
not the expected one. Arguments: the gate's URL, and ann's token."""
import sys

from postgrest import APIError, SyncPostgrestClient

url, token = sys.argv[1:3]
client = SyncPostgrestClient(url + "/rest/v1").auth(token)


def notes():
    return client.from_("notes")


def note(title, **more):
    return {"team_id": 1, "title": title, **more}


def gives(query, *titles):
    rows = query.execute().data or []
    assert [row["title"] for row in rows] == list(titles) and "example-secret" not in str(rows), rows


def fails(query, code):
    try:
        query.execute()
    except APIError as error:
        assert error.code == code and "example-secret" not in repr(error), error
    else:
        raise AssertionError("there was no " + code)


twice = notes().select("*").order("id").limit(5).limit(1)
assert twice.request.params.get_list("limit") == ["5", "1"]
gives(twice, "Seed list")
assert notes().select("*", count="estimated").execute().count == 2

gives(notes().insert(note("A")), "A")
gives(notes().insert(note("B"), returning="minimal"))
gives(notes().insert([note("C"), note("D", shared=True)], default_to_null=False), "C", "D")
fails(notes().insert(note("E", team_id=2)), "row_not_allowed")
fails(notes().insert(note(None)), "23502")

gives(notes().update({"title": "E"}).in_("title", ["A", "Watering plan"]), "E")
gives(notes().update({"title": "F"}, returning="minimal").eq("title", "B"))

by_title = "team_id,author,title"
gives(notes().upsert([note("C", body="c"), note("G", body="g")], on_conflict=by_title), "C", "G")
gives(notes().upsert(note("D", body="d"), on_conflict=by_title, returning="minimal"))
gives(notes().upsert(note("C"), on_conflict=by_title, ignore_duplicates=True))
gives(notes().select("title").neq("body", "").order("title"), "C", "D", "G")

gives(notes().delete().in_("title", ["C", "Watering plan"]), "C")
gives(notes().delete(returning="minimal").eq("title", "G"))

gives(client.rpc("search_notes", {"words": "plan"}), "Watering plan")
gives(client.rpc("search_notes", {"words": "plan"}, get=True), "Watering plan")

print("all answers were right")
