# For a team's Prefect server: `prefect deploy --all`. One machine needs only `navproof serve`.
# Set NAVPROOF_WORKSPACE to the workspace's absolute path first, as workers start in a temporary
# folder. See docs/operations.md.
name: navproof

# The worker runs the navproof that is installed beside it, so there is no code to fetch.
pull: []

# There is no concurrency limit: the warehouse's own lock keeps nights apart, and a Prefect slot that
# was held at a power cut would never be freed.
deployments:
  - name: nightly
    description: Load, attribute, screen, render and deliver.
    entrypoint: flows.nightly.nightly
    parameters:
      workspace: "{{ $NAVPROOF_WORKSPACE }}"
    work_pool:
      name: navproof
    schedules:
      - cron: "30 2 * * *"
        timezone: UTC
