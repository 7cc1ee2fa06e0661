dialect: postgrest
lookups:
  my_orgs: {from: members, column: org_id, rows: {user_id: auth.uid()}} # warns: write a claim
accounts:
  admins: {issuer: i, claims: {user_metadata.role: admin}, roles: [r]} # warns: users can set the claim
custom:
  values:
    rows:
      a: neq.done # warns: write the value alone
      b: not.is.null # warns: write the value alone
      c: [x, "in.(1,2)"] # warns: write the value alone
      or: "(a.eq.1,b.eq.2)" # warns: write the value alone
      d: "> 5" # warns: write the value alone
      e: "!= done" # warns: write the value alone
      f: IS NOT NULL # warns: write the value alone
      g: ne 'done' # warns: write the value alone
      h: auth.uid() # warns: write a claim
      i: "auth.jwt() ->> 'org'" # warns: write a claim
      j: "{claim: sub}" # warns: write a claim
      k: "${sub}" # warns: write a claim
      l: "{{ sub }}" # warns: write a claim
      m: $sub # warns: write a claim
      o: claims.sub # warns: write a claim
      p: now() # warns: runs no function
      q: "*" # warns: leave the column out
      r: my_orgs # warns: write {lookup: my_orgs}
      s: (select id from orgs) # warns: write {lookup: NAME}
      t: {not: eq.done} # warns: write the value alone
      anyOf: [{u: gt.5}, {v: 1}] # warns: write the value alone
  meant:
    columns: [id, Größe, имя, first name, price (EUR), org_id]
    rows:
      a: {value: neq.done, type: string}
      b: [in progress, not started, example.com, ann@example.com, 1.2.3, "<none>", "$5", New York (NY)]
      c: {claim: app_metadata.org}
  names:
    columns: [id, "users(name)"] # warns: taken whole
    rows:
      posts.org_id: 1 # warns: taken whole
      data->>org: 1 # warns: taken whole
      age__gt: 1 # warns: taken whole
      age >: 1 # warns: taken whole
      a: {claim: user_metadata.org} # warns: users can set
      b: {claim: /user_metadata/org} # warns: users can set
      c: {overlaps: {claim: unsafe_metadata.teams}} # warns: users can set
    methods: [PATCH]
    writes: {PATCH: {rows: {d: eq.1}}} # warns: write the value alone
    byRole: [{roles: [r], methods: [GET], rows: {e: eq.1}}] # warns: write the value alone
  no_space: {rows: {anyOf: ["shared:true", "author=ann"]}} # warns: it is read as a column
  column: {rows: {anyOf: [red, blue]}}
  function: {arguments: {words: "*", who: auth.uid()}} # warns: write a claim
  alike: {columns: [name], rows: {anyOf: [{Name: 1}, {b: 1}]}} # warns: only looks like
---
custom:
  a: {viewFilter: "id={claim: sub}"} # warns: fills no claim
  b: {viewFilter: "tenant={tenant}"} # warns: fills no claim
  c: {byRole: [{roles: [r], viewFilter: "id=${sub}"}]} # warns: fills no claim
  e: {viewFilter: "id=$sub"} # warns: fills no claim
  f: {viewFilter: "id=claims.sub"} # warns: fills no claim
  d: {view: v, viewFilter: "assigned_to=javascript:gs.getUserID()"}
---
custom:
  a: {roles: [“infra”]} # warns: a typographic quote
  b: {roles: ["st\u200baff"]} # warns: an invisible character
  c: {roles: ["on\u00a0call"]} # warns: a space that is not the ordinary one
  d: {roles: [on–call]} # warns: a dash that is not a hyphen
  e: {roles: [staｆf]} # warns: a full-width form
  f: {roles: ["te\u0430m"]} # warns: a Cyrillic or Greek letter
  g: {roles: [DefaultAccess]} # warns: only looks like "defaultAccess"
  h: {roles: ["\u00e9a", "e\u0301a"]} # warns: only looks like
