# The rules of the small application in schema.sql, for clients such as supabase-js.
version: 1
dialect: postgrest
scope: ""
paths: ["/rest/v1/{configuration}"]

roles:
  member: {contains: [rest]}
  guest: {contains: [rest]}

accounts:
  visitors: {anonymous: true, roles: [guest]}
  # Signed out, supabase-js sends its publishable key, which here is sb_publishable_example.
  signed_out:
    key: sha256:369253261ff3f6aa75c68972efd6debda4bf91e1aa8934f661fe6358eb57afdf
    roles: [guest]

lookups:
  my_teams: {from: members, column: team_id, rows: {person: {claim: sub}}}

custom:
  notes:
    description: Members read their own and their teams' shared notes, and change only their own. Anyone reads published ones.
    roles: [member, guest]
    columns: [id, team_id, author, title, body, shared, published]
    rows:
      team_id: {lookup: my_teams}
      anyOf: [{author: {claim: sub}}, {shared: true}]
    relations: {teams: teams}
    methods: [GET, POST, PATCH, DELETE]
    writes:
      POST: {columns: [team_id, title, body, shared, published], rows: {author: {claim: sub}}}
      PATCH: {columns: [title, body, shared, published], rows: {author: {claim: sub}}}
      DELETE: {rows: {author: {claim: sub}, published: false}}
    byRole:
      - roles: [guest]
        columns: [id, title, body]
        rows: {published: true}
        methods: [GET]
        relationsRestricted: true

  teams:
    roles: [member]
    columns: [id, name]
    rows: {id: {lookup: my_teams}}
    relations: {members: members, notes: notes}

  members:
    description: Members see who is in their teams, and may leave one. Nobody can join through the API.
    roles: [member]
    rows: {team_id: {lookup: my_teams}}
    methods: [GET, DELETE]
    writes:
      DELETE: {rows: {person: {claim: sub}}}

  search_notes:
    roles: [member]
    methods: [GET, POST]
    arguments: {words: "*", who: {claim: sub}}
    columns: [id, title]
