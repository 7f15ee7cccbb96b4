# For a team's Prefect server: `prefect deploy --all`. One machine needs only `navproof serve`.
# Set NAVPROOF_WORKSPACE to the workspace's absolute path first, as workers start in a temporary
# folder. See docs/operations.md.
name: navproof

# The worker runs the navproof that is installed beside it, so there is no code to fetch.
pull: []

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
    concurrency_limit:
      limit: 1
      collision_strategy: ENQUEUE
