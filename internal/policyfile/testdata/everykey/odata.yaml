version: 1
dialect: odata
opaqueSkipTokens: true
custom:
  servers: {rows: {Color: {value: "Shop.Color'Red'", type: enum}}}
