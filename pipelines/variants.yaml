# The standard analytical variants of the 2023 vintage.
version: 1
name: variants
extends: ../pipeline.yaml
artifacts: ../artifacts

series:
  high: removed
  low: removed
  zero: removed

  constant-fertility:
    fertility: { assume: { constant_from: 2023 } }

  constant-mortality:
    mortality: { assume: { constant_from: 2023 } }

  instant-replacement:
    projection: { assume: { net_reproduction: 1 } }

  no-migration:
    immigration: { scale: 0 }
    emigration: { scale: 0 }
    native-migration: { scale: 0 }

  # What the age structure alone will do: replacement, constant mortality and no migration.
  momentum:
    mortality: { assume: { constant_from: 2023 } }
    immigration: { scale: 0 }
    emigration: { scale: 0 }
    native-migration: { scale: 0 }
    projection: { assume: { net_reproduction: 1 } }

review:
  title: Standard variants of the 2023 projections
