dialect: postgrest
roles: {guest: {contains: [rest]}}
accounts:
  visitors: {anonymous: true, roles: [guest]}
custom:
  open: {roles: []} # warns: is open to anyone # warns: callers with no token reach "open", only because it admits everyone
  posts:
    roles: [guest, member]
    methods: [GET, POST, DELETE] # warns: callers with no token may use POST, DELETE on "posts"
    references: [files] # warns: get data of "files"
    relations:
      tags: tags
      users: users # warns: reach "users", only through the relation "users" of "posts"
      sealed: sealed
      authors: authors # warns: reach "authors"
    relationsRestricted: true
    allowedRelations: [tags, users, users.groups, sealed]
    byRole: [{roles: [guest], allowedRelations: [tags, users, users.groups, sealed, authors]}]
  tags:
    roles: [guest, member]
    methods: [GET, POST]
    byRole: [{roles: [guest], methods: [GET]}]
  users:
    rows: {listed: true}
    relations:
      groups: groups # warns: reach "groups"
      contracts: contracts
  authors: {rows: {listed: true}}
  sealed: {methods: []}
  groups: {}
  contracts: {}
  files: {}
---
accounts:
  visitors: {anonymous: true, roles: [guest, rest]}
custom:
  posts: {roles: [guest]} # warns: may use any method
---
accounts:
  visitors: {anonymous: true, roles: [guest]} # warns: lacks the role rest
