# A whole configuration. To join an existing Prometheus, copy the job and the rule file's line.
global:
  scrape_interval: 30s
  evaluation_interval: 30s

rule_files:
  - rules.yml

scrape_configs:
  # The rules and the dashboards know the job by this name.
  - job_name: trunkwatch
    static_configs:
      # With a standby, list both daemons.
      - targets: ["127.0.0.1:9464"]

# Nobody is told of an alert until there is an Alertmanager.
# alerting:
#   alertmanagers:
#     - static_configs:
#         - targets: ["127.0.0.1:9093"]
