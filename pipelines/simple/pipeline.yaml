# A MADE-UP country. Replace the four files in inputs/ and the settings with your own.
version: 1
name: simple

settings:
  base_year: 2025
  last_year: 2075
  sex_ratio: 105 # boys born per 100 girls
  migrants_arrive: evenly # or at_year_end, as in the UN's method
  by: [] # further columns that make separate populations, like [country] or [state, county]

stages:
  projection:
    kind: projection
    inputs:
      base: inputs/population.csv
      fertility: inputs/fertility.csv
      mortality: inputs/mortality.csv
      net_migration: inputs/migration.csv
    params:
      base_year: $base_year
      last_year: $last_year
      sex_ratio: $sex_ratio
      migrants_arrive: $migrants_arrive
      by: $by
      extend: [years] # fills in the years that a file lacks, and says so
