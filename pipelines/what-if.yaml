# What if the assumptions were different? Each series below changes the 2023 vintage in one way.
#   popproj run                       builds them, and only the stages that each one reaches
#   popproj attribute main combined   says which assumption made how much of the difference
version: 1
name: what-if
extends: ../pipeline.yaml
artifacts: ../artifacts

series:
  # The published alternatives are not needed here; `main` stays.
  high: removed
  low: removed
  zero: removed

  half-immigration:
    immigration: { scale: 0.5 }

  # A path runs in straight lines between its points, and stays at the last.
  # `baseline` is whatever the value would have been.
  more-births:
    projection:
      assume:
        total_fertility: { 2025: baseline, 2040: 1.9 }

  # `for` and `ages` choose who is affected.
  pandemic:
    mortality:
      assume:
        factor: { ages: [60, 100], path: { 2029: 1, 2030: 1.3, 2032: 1 } }

  combined:
    fertility:
      assume:
        total_fertility: { for: [foreign_born_hispanic], path: { 2025: baseline, 2035: 2.0 } }
    immigration:
      assume:
        factor: { for: [asia], path: { 2025: 1, 2030: 1.5 } }
    projection:
      assume:
        life_expectancy: { 2025: baseline, 2100: 92 }

# A sweep makes a series of every combination. These keep only their indicators.
sweeps:
  net:
    vary:
      projection.assume.net_migration: [0, 500000, 1500000]
    with:
      projection: { detail: indicators }

review:
  title: What-ifs on the 2023 projections
