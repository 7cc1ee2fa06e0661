dialect: postgrest
custom:
  left_out:
    methods: [GET, PATCH, DELETE]
    writes: {PATCH: {columns: [title]}} # warns: allows DELETE, which writes leaves out
    byRole:
      - {roles: [a], methods: [POST]} # warns: allows POST, which writes leaves out
      - {roles: [b], methods: [DELETE]}
  inherits:
    methods: [GET, DELETE]
    columns: [id, title]
    rows: {org: {claim: org}}
    byRole:
      - {roles: [a], columns: [id]} # warns: narrows the view of "inherits", but inherits DELETE
      - {roles: [b], rows: {status: published}} # warns: inherits DELETE
      - {roles: [c], rows: {status: published}, methods: [GET]}
      - {roles: [d], rows: {}, columns: "*"}
  constant:
    methods: [POST]
    columns: [id, title, kind]
    rows:
      approved: true # warns: stores approved = true in each new row
      kind: note
      deleted_at: null
      org: {claim: org}
      env: [a, b] # warns: no POST to "constant" can pass, since callers may not write env
  default_is_given: {methods: [POST], columns: [id], rows: {env: [a, b]}, writes: {POST: {rows: {env: a}}}}
  unprovable: {methods: [POST], rows: {state: {not: gone}}} # warns: only of whole numbers
  provable: {methods: [POST], columns: [rank], rows: {rank: {not: 0}, anyOf: [{state: {not: gone}}, {by: {claim: sub}}, {rank: {gt: {claim: level}}}]}}
  no_alternative: {methods: [POST], columns: [id], rows: {anyOf: [{by: {claim: sub}}, {open: true}]}} # warns: may not write by
  constant_that_is_meant:
    methods: [POST]
    columns: [id]
    rows: {approved: true}
    writes: {POST: {rows: {approved: true}}}
  constant_with_no_insert: {methods: [PATCH], columns: [id], rows: {approved: true}}
---
dialect: postgrest
custom:
  users: {roles: [hr], columns: [id, name]}
  colleagues: {roles: [hr, audit], rows: {org: {claim: org}}, byRole: [{roles: [hr], rows: {}}]}
  by_the_admitted: {roles: [member, hr], relations: {users: users}, byRole: [{roles: [hr], methods: [GET, POST]}]}
  key:
    roles: [member]
    methods: [GET, PATCH]
    columns: [title, owner_id]
    relations:
      users: users # warns: writes the column owner_id of "key" can read any row of "users"
      colleagues: colleagues
      readers: {to: users, many: true}
  whole: {roles: [member], methods: [GET, POST], relations: {users: users}} # warns: writes any column
  hinted:
    roles: [member]
    methods: [GET, PATCH]
    columns: [boss, deputy, room_id]
    writes: {PATCH: {columns: [boss, room_id]}}
    relations:
      users!boss: users # warns: the column boss
      users!deputy: users
  categories: {roles: [hr]}
  plural: {roles: [member], methods: [GET, POST], columns: [category], relations: {categories: categories}} # warns: the column category
  joined: {roles: [member], methods: [GET, POST], columns: [categoryid], relations: {categories: categories}} # warns: the column categoryid
  no_key: {roles: [member], methods: [GET, PATCH], columns: [id, title], relations: {users: users}}
  fixed: {roles: [member], methods: [GET, POST], columns: [author], rows: {author: {claim: sub}}, relations: {users: users}}
  admitted: {roles: [hr], methods: [GET, POST], relations: {users: users}}
  restricted: {roles: [member], methods: [GET, POST], relations: {users: users}, relationsRestricted: true}
---
dialect: postgrest
routes: {/Team Members: team_members}
lookups:
  joins: {from: joins, column: org, rows: {user: {claim: sub}}}
  moves: {from: moves, column: org, rows: {user: {claim: sub}}}
  renames: {from: renames, column: org, rows: {user: {claim: sub}}}
  promotes: {from: promotes, column: org, rows: {user: {claim: sub}, role: owner}}
  my_orgs: {from: members, column: org, rows: {user: {claim: sub}}}
  owned_orgs: {from: members, column: org, rows: {user: {claim: sub}, role: owner}}
  invited: {from: guests, column: org, rows: {user: {claim: sub}}}
  hosting: {from: guests, column: org, rows: {user: {claim: sub}, role: host}}
  accepted: {from: requests, column: org, rows: {user: {claim: sub}, accepted: true}}
  managed: {from: managed, column: org, rows: {user: {claim: sub}}}
  teams: {from: Team Members, column: team, rows: {user: {claim: sub}}}
  projects: {from: projects, column: id, rows: {team: {lookup: teams}}}
custom:
  notes:
    roles: [member, root]
    rows:
      anyOf: [{a: {lookup: joins}}, {a: {lookup: moves}}, {a: {lookup: renames}}, {a: {lookup: promotes}}, {a: {lookup: my_orgs}},
        {a: {lookup: hosting}}, {a: {lookup: accepted}}, {a: {lookup: managed}}, {a: {lookup: projects}}]
    byRole: [{roles: [root], rows: {}}]
  joins: {roles: [member], rows: {user: {claim: sub}}, methods: [POST]} # warns: can POST "joins" so as to add values to the lookup "joins", and so grant itself rows of "notes"
  moves: {roles: [member], rows: {user: {claim: sub}}, methods: [PATCH]} # warns: can PATCH "moves"
  renames: {roles: [member], rows: {user: {claim: sub}}, columns: [nickname], methods: [PATCH, DELETE]}
  promotes: {roles: [member], rows: {user: {claim: sub}}, columns: [role], methods: [PATCH]} # warns: can PATCH "promotes"
  members:
    roles: [member]
    methods: [POST, PATCH]
    writes: {POST: {rows: {org: {lookup: owned_orgs}}}, PATCH: {rows: {org: {lookup: owned_orgs}}}}
  guests: {roles: [member], rows: {org: {lookup: invited}}, methods: [POST]} # warns: add values to the lookup "hosting"
  requests: {roles: [member], methods: [POST], writes: {POST: {rows: {accepted: false}}}}
  managed: {roles: [root], methods: [POST]}
  team_members: {roles: [member], methods: [POST]} # warns: the lookup "teams"
  projects: {roles: [member], columns: [name, team], rows: {team: {lookup: teams}}, methods: [POST, PATCH]}
---
dialect: postgrest
lookups:
  orgs: {from: members, column: org, rows: {user: {claim: sub}}}
  teams: {from: teams, column: team}
custom:
  notes: {roles: [member], rows: {org: {lookup: orgs}, team: {lookup: teams}}}
  members: {roles: [member], methods: [PATCH], rows: {user: {claim: sub}, org: {claim: orgs}}} # warns: can PATCH "members"
  teams: {roles: [member], methods: [PUT]} # warns: allow POST and PATCH in its place
