# Run with: squidgate test --policy examples/postgrest/team/policy.yaml examples/postgrest/team/policy-tests.yaml
version: 1
tests:
  - name: a member reads own and shared notes, in own teams
    roles: [member]
    claims: {sub: ann}
    lookups: {my_teams: [1]}
    request: /rest/v1/notes?select=title,teams(name)
    status: 200
    forward: /rest/v1/notes?select=title,teams(name)&team_id=eq.1&or=(author.eq.ann,shared.eq.true)&teams.id=eq.1

  - name: a member sees who is in the team
    roles: [member]
    claims: {sub: ann}
    lookups: {my_teams: [1]}
    request: /rest/v1/teams?select=name,members(person),notes(title)
    status: 200

  - name: a new note gets its author
    roles: [member]
    claims: {sub: ann}
    lookups: {my_teams: [1]}
    request: POST /rest/v1/notes
    body: {team_id: 1, title: Bulbs}
    status: 200
    forwardBody: {team_id: 1, title: Bulbs, author: ann}

  - name: a note cannot be put into another team
    roles: [member]
    claims: {sub: ann}
    lookups: {my_teams: [1]}
    request: POST /rest/v1/notes
    body: {team_id: 2, title: Bulbs}
    reason: row_not_allowed

  - name: a note cannot be written in another's name
    roles: [member]
    claims: {sub: ann}
    lookups: {my_teams: [1]}
    request: POST /rest/v1/notes
    body: {team_id: 1, title: Bulbs, author: bo}
    reason: row_not_allowed

  - name: an update reaches only own notes
    roles: [member]
    claims: {sub: ann}
    lookups: {my_teams: [1]}
    request: PATCH /rest/v1/notes?id=eq.2
    body: {title: Mine}
    status: 200
    forward: /rest/v1/notes?select=id,team_id,author,title,body,shared,published&id=eq.2&team_id=eq.1&author=eq.ann&columns=title

  - name: the review cannot be written
    roles: [member]
    claims: {sub: ann}
    lookups: {my_teams: [1]}
    request: PATCH /rest/v1/notes?id=eq.1
    body: {review: fine}
    reason: column_not_allowed

  - name: a member can remove only itself from a team
    roles: [member]
    claims: {sub: ann}
    lookups: {my_teams: [1]}
    request: DELETE /rest/v1/members
    status: 200
    forward: /rest/v1/members?team_id=eq.1&person=eq.ann

  - name: nobody joins a team through the API
    roles: [member]
    claims: {sub: ann}
    lookups: {my_teams: [1]}
    request: POST /rest/v1/members
    body: {team_id: 2, person: ann}
    reason: method_not_allowed

  - name: a search is always the caller's own
    roles: [member]
    claims: {sub: ann}
    request: POST /rest/v1/rpc/search_notes
    body: {words: plan}
    status: 200
    forwardBody: {words: plan, who: ann}

  - name: a search cannot be made as someone else
    roles: [member]
    claims: {sub: ann}
    request: /rest/v1/rpc/search_notes?words=plan&who=bo
    reason: parameter_not_allowed

  - name: a visitor reads published notes
    anonymous: true
    request: /rest/v1/notes
    status: 200
    forward: /rest/v1/notes?select=id,title,body&published=eq.true

  - name: a visitor must sign in to write
    anonymous: true
    request: DELETE /rest/v1/notes
    reason: token_missing

  - name: the publishable key opens no more than that
    account: signed_out
    request: /rest/v1/teams
    reason: configuration_role_missing
