# For a bare `dagster dev` in this folder: show the runs of the default home. For another, set DAGSTER_HOME=HOME/dagster.
storage:
  sqlite:
    base_dir: shelfcast-data/dagster
telemetry:
  enabled: false
nux:
  enabled: false
