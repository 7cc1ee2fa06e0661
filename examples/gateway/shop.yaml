# An ordinary REST service.
version: 1
dialect: http
scope: ""
routes:
  /orders/{id}: orders
  /orders/{id}/refund: refunds
  /users/{user}/profile: profiles
custom:
  orders: {roles: [support]}
  refunds: {roles: [finance], methods: [POST]}
  profiles: {roles: [support], segments: {user: {claim: sub}}}
