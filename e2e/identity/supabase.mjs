// Reads a table with supabase-js, and prints the status and what the backend or the gate said.
// Arguments: URL PUBLISHABLE_KEY TABLE, and a user's token unless signed out.
import { createRequire } from "node:module";

const { createClient } = createRequire(`${process.env.SUPABASE_DIR}/`)("@supabase/supabase-js");
const [url, key, table, token] = process.argv.slice(2);
const client = createClient(url, key, token ? { accessToken: async () => token } : {});

const { status, data, error } = await client.from(table).select("id");
console.log(status, error?.code ?? data.Target, data?.Header.Authorization ?? "");
