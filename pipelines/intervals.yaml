# Prediction intervals around the 2023 vintage's main series.
version: 1
name: intervals
extends: ../pipeline.yaml
artifacts: ../artifacts

stages:
  spread:
    kind: spread
    inputs: { history: ../inputs/2025/history.csv }
    params: { window: 45, leave_out: { mortality: [2020, 2021, 2022] } }
  intervals:
    kind: intervals
    series: [main]
    inputs: { spread: spread/parameters }
