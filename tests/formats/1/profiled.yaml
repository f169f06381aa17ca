version: 1
name: A profile
internal:
  files:
    database: { profile: profile.yaml }
  transactions:
    access: { steps: [{ reference: database }] }
  buffer: { size: 50 blocks }
