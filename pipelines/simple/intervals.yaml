# Prediction intervals around pipeline.yaml. Replace the MADE-UP inputs/history.csv with your own, and run
#   popproj run --pipeline intervals.yaml
version: 1
extends: pipeline.yaml

stages:
  spread:
    kind: spread
    inputs: { history: inputs/history.csv }
  intervals:
    kind: intervals
    inputs: { spread: spread/parameters }
    params: { draws: 1000, seed: 1 }
