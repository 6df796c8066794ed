# The 2023 vintage, restarted from the Census Bureau's estimate for July 2025.
# It needs nc-est2025-agesex-res.csv in the folder population of `data`: --set data=FOLDER.
version: 1
name: rebase
extends: ../pipeline.yaml
artifacts: ../artifacts

settings:
  data: ../data
  year: 2025

stages:
  # The published projection runs to the estimate's year, to lend it race, origin and nativity. It
  # is a copy, with stages of its own, so that every series and --set starts from the same people.
  until-estimate:
    copy_of: projection
    params: { last_year: $year, snapshot_year: $year, detail: indicators }

  estimate:
    kind: census-estimates
    inputs: { files: $data/population/nc-est2025-agesex-res.csv }
    params: { layout: age_sex, years: [$year, $year] }

  rebase:
    kind: rebase
    inputs: { projected: until-estimate/snapshot, estimate: estimate/population }

  projection:
    inputs: { base: rebase/population }

series:
  high: removed
  low: removed
  zero: removed

review:
  title: The 2023 projections, from the estimate for 2025
