// Uses supabase-js as an application would, and fails on the first answer that is
// not the expected one. Arguments: the gate's URL, and the tokens of support and infra.
import assert from "node:assert/strict";
import { createClient } from "@supabase/supabase-js";

const [url, supportToken, infraToken] = process.argv.slice(2);
const support = createClient(url, supportToken);
const infra = createClient(url, infraToken);

let checked = 0;
async function gives(query, expected) {
  const { data, error } = await query;
  assert.equal(error, null);
  assert.deepEqual(data, expected);
  checked++;
}
async function refused(query, status, code, words) {
  const answer = await query;
  assert.equal(answer.status, status);
  assert.equal(answer.error.code, code);
  assert.match(answer.error.message, words);
  assert.ok(answer.error.hint, "the error says what to ask instead");
  checked++;
}

const web = { id: 1, name: "web-1", env: "prod", owner_id: 1 };
const db = { id: 2, name: "db-1", env: "staging", owner_id: 2 };
const servers = () => support.from("servers");

await gives(servers().select().order("id"), [web, db]);
await gives(servers().select(`
  name,
  owner:users ( name )
`).order("id"), [{ name: "web-1", owner: { name: "Ada" } }, { name: "db-1", owner: null }]);
await gives(servers().select("name, users!inner(name)").eq("users.name", "Ada"), [{ name: "web-1", users: { name: "Ada" } }]);
await gives(servers().select("name, ...users(owner:name)").eq("id", 1), [{ name: "web-1", owner: "Ada" }]);
await gives(servers().select("id").in("name", ["db-1", "lab-1", "a,b (c)"]), [{ id: 2 }]);
await gives(servers().select("id").or("env.eq.lab,and(id.gt.1,name.ilike.DB*)"), [{ id: 2 }]);
await gives(servers().select("id").not("owner_id", "is", null).like("name", "%-1").neq("id", 2), [{ id: 1 }]);
await gives(servers().select("id").match({ env: "prod", name: "web-1" }), [{ id: 1 }]);
await gives(servers().select("id").textSearch("name", "web", { type: "websearch", config: "simple" }), [{ id: 1 }]);
await gives(servers().select("id").order("env", { ascending: false }).order("id").range(0, 0), [{ id: 2 }]);
await gives(servers().select().eq("id", 1).single(), web);
await gives(servers().select().eq("id", 4).maybeSingle(), null);
await gives(servers().select("id,name").order("id").csv(), "id,name\n1,web-1\n2,db-1");
await gives(infra.from("servers").select("id, ips(count)").order("id").limit(1), [{ id: 1, ips: [{ count: 1 }] }]);
await gives(infra.from("servers").select("ips(address)").order("address", { referencedTable: "ips" }).limit(1, { referencedTable: "ips" }).eq("id", 4),
  [{ ips: [{ address: "198.51.100.10" }] }]);
assert.equal((await servers().select("*", { count: "exact", head: true })).count, 2);

await refused(servers().select("root_password"), 400, "column_not_allowed", /root_password/);
await refused(servers().select("name, ips(*)"), 400, "relation_not_allowed", /ips/);
assert.equal((await servers().select("*", { count: "planned", head: true })).count, 2);
await refused(support.schema("private").from("servers").select(), 400, "parameter_not_allowed", /schema/);
await refused(servers().update({ name: "mine" }).eq("id", 1), 405, "method_not_allowed", /PATCH/);
assert.equal((await support.rpc("anything")).status, 404);

const table = () => infra.from("servers");
const row = (id, name) => ({ id, name, tenant: "acme", env: "lab" });
await gives(table().insert(row(10, "ten")), null);
await gives(table().insert([row(11, "eleven"), row(12, "twelve")]).select("id"), [{ id: 11 }, { id: 12 }]);
await gives(table().upsert(row(10, "TEN"), { onConflict: "id" }).select("name").single(), { name: "TEN" });
await gives(table().update({ env: "prod" }).eq("id", 11).select("env, ips(*)"), [{ env: "prod", ips: [] }]);
await gives(servers().select("name").gte("id", 10), [{ name: "eleven" }]);
await refused(table().update({ env: "lab" }).eq("id", 11).select("users(name)"), 400, "view_unenforceable", /users/);
await gives(table().delete().gte("id", 10), null);
await gives(table().select("id").order("id"), [{ id: 1 }, { id: 2 }, { id: 3 }, { id: 4 }]);

console.log(`${checked} answers were right`);
