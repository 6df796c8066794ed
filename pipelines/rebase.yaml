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
  # The old projection runs to the estimate's year, to lend it race, origin and nativity.
  until-estimate:
    kind: projection
    inputs:
      base: base-population/population
      fertility: fertility/rates
      fertility_groups: fertility/groups
      sex_ratios: fertility/sex_ratios
      survival: mortality/survival
      mortality_groups: mortality/groups
      immigrants: immigration/immigrants
      immigrant_profiles: immigration/profiles
      emigration: emigration/rates
      native_migrants: native-migration/migrants
      native_profiles: native-migration/profiles
      links: births-race-assignment/links
      fatherhood: births-race-assignment/fatherhood
      father_ages: births-race-assignment/father_ages
    params:
      last_year: $year
      snapshot_year: $year
      detail: indicators
      exposure: survival_ratios
      child_race: kid_link
      sex_ratio_of: child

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
