// Uses the team example as react-admin's PostgREST provider does, and fails on the first
// answer that is not the expected one. Arguments: the gate's URL, and ann's token.
import assert from "node:assert/strict";
import { createRequire } from "node:module";

// Node can load these two packages only in their CommonJS form.
const require = createRequire(import.meta.url);
const { default: postgrest, defaultPrimaryKeys, defaultSchema } = require("@raphiniert/ra-data-postgrest");
const { fetchUtils } = require("ra-core");

const [url, token] = process.argv.slice(2);
const asked = [];
const provider = postgrest({
  apiUrl: `${url}/rest/v1`, defaultListOp: "eq", primaryKeys: defaultPrimaryKeys, schema: defaultSchema,
  httpClient: (target, options) => {
    asked.push(decodeURIComponent(target));
    return fetchUtils.fetchJson(target, { ...options, user: { authenticated: true, token: `Bearer ${token}` } });
  },
});
const page = { pagination: { page: 1, perPage: 10 }, sort: { field: "id", order: "ASC" }, filter: {} };
const listed = ({ data, total }) => [data.map((note) => note.title), total];

assert.deepEqual(listed(await provider.getList("notes", { ...page, filter: { "title@ilike": "plan i" } })), [["Watering plan"], 1]);
assert.match(asked[0], /title\[0]=ilike.*title\[1]=ilike/);
assert.deepEqual(listed(await provider.getManyReference("notes", { ...page, target: "team_id", id: 1 })), [["Seed list", "Watering plan"], 2]);
assert.deepEqual((await provider.getMany("teams", { ids: [1, 2] })).data, [{ id: 1, name: "Garden" }]);

const create = async (title) => (await provider.create("notes", { data: { team_id: 1, title } })).data;
const [first, second] = [await create("A"), await create("B")];
assert.deepEqual(first, { id: 10, team_id: 1, author: "ann", title: "A", body: "", shared: false, published: false });
await assert.rejects(provider.create("notes", { data: { team_id: 2, title: "C" } }), { status: 403, message: /team_id/ });

const edited = { ...first, title: "C", shared: true };
assert.deepEqual((await provider.update("notes", { id: first.id, data: edited, previousData: first })).data, edited);
assert.deepEqual((await provider.getOne("notes", { id: first.id })).data, edited);
assert.deepEqual((await provider.updateMany("notes", { ids: [2, 3, second.id], data: { body: "b" } })).data, [second.id]);
await assert.rejects(provider.update("notes", { id: 2, data: { title: "Mine" }, previousData: {} }), { status: 406 });

assert.deepEqual((await provider.delete("notes", { id: first.id })).data, edited);
assert.deepEqual((await provider.deleteMany("notes", { ids: [2, 4, second.id] })).data, [second.id]);

console.log("all answers were right");
