// Does each job of the team example with supabase-js, and fails on the first answer that
// is not the expected one. Arguments: the gate's URL, and the tokens of ann and bo.
import assert from "node:assert/strict";
import { createClient } from "@supabase/supabase-js";

const [url, ...tokens] = process.argv.slice(2);
const key = "sb_publishable_example";
const [ann, bo] = tokens.map((token) => createClient(url, key, { accessToken: async () => token }));
const signedOut = createClient(url, key);

async function gives(query, expected) {
  const { data, error } = await query;
  assert.equal(error, null);
  assert.deepEqual(data, expected);
}
async function fails(query, status, code) {
  const answer = await query;
  assert.deepEqual([answer.status, answer.error?.code], [status, code]);
  assert.doesNotMatch(JSON.stringify(answer.error), /example-secret/);
}
const notes = () => ann.from("notes");
const titles = (...all) => all.map((title) => ({ title }));
const note = (title, more) => ({ team_id: 1, title, ...more });
const whole = (id, title, more) => ({ id, ...note(title), author: "ann", body: "", shared: false, published: false, ...more });

await gives(notes().select("title").order("id"), titles("Seed list", "Watering plan"));
await gives(ann.from("teams").select("*, members(person), notes(id)").order("person", { referencedTable: "members" }).order("id", { referencedTable: "notes" }),
  [{ id: 1, name: "Garden", members: [{ person: "ann" }, { person: "bo" }], notes: [{ id: 1 }, { id: 2 }] }]);
for (const count of ["exact", "planned", "estimated"]) {
  assert.equal((await notes().select("*", { count, head: true })).count, 2);
}
await gives(signedOut.from("notes").select(), [{ id: 5, title: "Opening hours", body: "" }]);
await fails(signedOut.from("notes").insert(note("Spam")), 405, "method_not_allowed");
assert.deepEqual(await (await fetch(`${url}/rest/v1/notes?select=id`)).json(), [{ id: 5 }]);

await gives(notes().insert(note("A")), null);
await gives(notes().insert(note("B")).select().single(), whole(11, "B"));
await gives(notes().insert([note("C"), note("D")]), null);
await gives(notes().insert([note("E"), note("F", { shared: true })], { defaultToNull: false }).select("title, shared"), [{ title: "E", shared: false }, { title: "F", shared: true }]);
await fails(notes().insert([note("G"), note("H", { team_id: 2 })]), 403, "row_not_allowed");
await fails(notes().insert(note("G", { author: "bo" })), 403, "row_not_allowed");
await fails(notes().insert(note(null)), 400, "23502");

await gives(notes().update({ body: "a" }).eq("title", "A"), null);
await gives(notes().update({ shared: true }).eq("id", 10).select(), [whole(10, "A", { body: "a", shared: true })]);
await gives(notes().update({ published: true }).in("id", [2, 3, 4, 11]).select("title"), titles("B"));
await fails(notes().update({ review: "fine" }).eq("id", 1), 400, "column_not_allowed");
await gives(signedOut.from("notes").select("title").order("id"), titles("Opening hours", "B"));

const byTitle = { onConflict: "team_id,author,title" };
await gives(notes().upsert(note("C", { body: "c" }), byTitle), null);
await gives(notes().upsert([note("D", { body: "d" }), note("Gift plan", { body: "g" })], byTitle).select("author, body"), [{ author: "ann", body: "d" }, { author: "ann", body: "g" }]);
await gives(notes().upsert(note("C", { body: "lost" }), { ...byTitle, ignoreDuplicates: true }).select(), []);
await gives(notes().select("body").eq("title", "C"), [{ body: "c" }]);
await fails(notes().upsert(note("C")), 403, "row_not_allowed");

await gives(notes().delete().eq("title", "E"), null);
await gives(notes().delete().in("title", ["B", "D", "E", "Watering plan"]).select("title"), titles("D"));
assert.equal((await notes().delete({ count: "exact" }).eq("title", "Gift plan")).count, 1);

for (const get of [false, true]) {
  await gives(ann.rpc("search_notes", { words: "plan" }, { get }), [{ id: 2, title: "Watering plan" }]);
  await gives(bo.rpc("search_notes", { words: "PLAN" }, { get }).select("title").order("title").limit(1), titles("Gift plan"));
  await fails(ann.rpc("search_notes", { words: "plan", who: "bo" }, { get }), 400, "parameter_not_allowed");
}

await gives(bo.from("notes").select("title").order("id"), titles("Watering plan", "Gift plan", "A", "F"));
await gives(ann.from("members").delete().eq("team_id", 1).select(), [{ team_id: 1, person: "ann" }]);
await fails(notes().insert(note("After leaving")), 403, "row_not_allowed");

console.log("all answers were right");
