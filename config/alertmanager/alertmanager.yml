# A whole configuration for Prometheus Alertmanager. Put in your own mail server and addresses, and set
# alertmanager.url in trunkwatch.toml. For Teams, Slack or paging, add their settings to a receiver.
#
# Keep send_resolved false for the roads. To Alertmanager an alert is also "resolved" when it changes level or is
# withdrawn. The all-clear is a message of its own: TrunkRoadAlertEnded, with the label change="cleared".
global:
  smtp_smarthost: mail.example.org:587
  smtp_from: trunkwatch@example.org
  smtp_require_tls: true

route:
  # Prometheus's rules, which tell of trunkwatch itself, and of its death.
  receiver: engineer
  group_by: [alertname]
  routes:
    - matchers: ['alertname =~ "TrunkRoadAlert|TrunkRoadAlertEnded"']
      receiver: desk
      # One message for each, at once.
      group_by: ["..."]
      group_wait: 0s
      group_interval: 30s
      repeat_interval: 12h
      routes:
        # A red that nobody has acknowledged in time. It ends when somebody does.
        - matchers: ['overdue = "true"']
          receiver: supervisor
          repeat_interval: 30m

receivers:
  - name: desk
    email_configs:
      - &road-mail
        to: desk@example.org
        send_resolved: false
        headers:
          Subject: "{{ .CommonAnnotations.summary }}"
        # Plain text, so that nothing in a name or a note can be taken for markup.
        html: ""
        text: "{{ .CommonAnnotations.description }}"
  - name: supervisor
    email_configs:
      - <<: *road-mail
        to: supervisor@example.org
  - name: engineer
    email_configs:
      - to: engineer@example.org
