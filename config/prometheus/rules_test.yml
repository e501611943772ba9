# promtool test rules config/prometheus/rules_test.yml
rule_files: [rules.yml]
evaluation_interval: 1m

tests:
  - name: a daemon that dies is reported, but not for one missed scrape
    interval: 1m
    input_series:
      - {series: 'up{job="trunkwatch", instance="a"}', values: 1 0 1 1 1 0x20}
    alert_rule_test:
      - {alertname: TrunkwatchDown, eval_time: 2m, exp_alerts: []}
      - {alertname: TrunkwatchDown, eval_time: 6m, exp_alerts: []}
      - alertname: TrunkwatchDown
        eval_time: 8m
        exp_alerts:
          - exp_labels: {job: trunkwatch, severity: critical}
            exp_annotations:
              summary: "No trunkwatch daemon answers, so the risk to the roads is unknown. See `systemctl status trunkwatch`."
      - {alertname: TrunkwatchInstanceDown, eval_time: 20m, exp_alerts: []}
      - {alertname: TrunkwatchTargetAbsent, eval_time: 20m, exp_alerts: []}
      - {alertname: TrunkwatchAssessmentMissing, eval_time: 20m, exp_alerts: []}

  - name: the loss of one daemon of two is only a warning
    interval: 1m
    input_series:
      - {series: 'up{job="trunkwatch", instance="a"}', values: 0x20}
      - {series: 'up{job="trunkwatch", instance="b"}', values: 1x20}
    alert_rule_test:
      - {alertname: TrunkwatchDown, eval_time: 15m, exp_alerts: []}
      - alertname: TrunkwatchInstanceDown
        eval_time: 15m
        exp_alerts:
          - exp_labels: {job: trunkwatch, instance: a, severity: warning}
            exp_annotations:
              summary: "a does not answer, though another daemon does."

  - name: a target that is taken out of the configuration
    interval: 1m
    input_series:
      - {series: 'up{job="trunkwatch", instance="a"}', values: 1x5 stale}
    alert_rule_test:
      - {alertname: TrunkwatchTargetAbsent, eval_time: 9m, exp_alerts: []}
      - alertname: TrunkwatchTargetAbsent
        eval_time: 12m
        exp_alerts:
          - exp_labels: {job: trunkwatch, severity: critical}
            exp_annotations:
              summary: "Prometheus has no target in the job trunkwatch, so no other rule here can fire."

  - name: a takeover is quiet, and two standbys are not
    interval: 1m
    input_series:
      - {series: 'trunkwatch_leader{job="trunkwatch", instance="a"}', values: 1 0x20}
      - {series: 'trunkwatch_leader{job="trunkwatch", instance="b"}', values: 0 0 1x7 0x10}
    alert_rule_test:
      - {alertname: TrunkwatchNoLeader, eval_time: 2m, exp_alerts: []}
      - {alertname: TrunkwatchNoLeader, eval_time: 9m, exp_alerts: []}
      - alertname: TrunkwatchNoLeader
        eval_time: 13m
        exp_alerts:
          - exp_labels: {job: trunkwatch, severity: critical}
            exp_annotations:
              summary: "Every daemon is standing by, so nothing is assessed. Check the database."

  - name: the database goes and comes back
    interval: 1m
    input_series:
      - {series: 'trunkwatch_store_up{job="trunkwatch", instance="a"}', values: 1 0x5 1x5}
    alert_rule_test:
      - {alertname: TrunkwatchStoreDown, eval_time: 2m, exp_alerts: []}
      - alertname: TrunkwatchStoreDown
        eval_time: 4m
        exp_alerts:
          - exp_labels: {job: trunkwatch, instance: a, severity: critical}
            exp_annotations:
              summary: "a cannot use its database. Check the server and the free disk space."
      - {alertname: TrunkwatchStoreDown, eval_time: 8m, exp_alerts: []}

  - name: cycles fail, first for the database and then for another cause
    interval: 1m
    input_series:
      - {series: 'trunkwatch_store_up{job="trunkwatch", instance="a"}', values: 0x4 1x7}
      - {series: 'trunkwatch_cycle_ok{job="trunkwatch", instance="a"}', values: 0x9 1x2}
    alert_rule_test:
      - {alertname: TrunkwatchCannotAssess, eval_time: 4m, exp_alerts: []}
      - alertname: TrunkwatchCannotAssess
        eval_time: 8m
        exp_alerts:
          - exp_labels: {job: trunkwatch, instance: a, severity: critical}
            exp_annotations:
              summary: "a cannot assess an hour, though its database answers. Its log says why."
      - {alertname: TrunkwatchCannotAssess, eval_time: 11m, exp_alerts: []}

  - name: one restart is quiet, and three are not
    interval: 1m
    input_series:
      - {series: 'trunkwatch_cycles_total{job="trunkwatch", instance="a"}', values: 9 1 2 1 2 1}
    alert_rule_test:
      - {alertname: TrunkwatchRestarting, eval_time: 2m, exp_alerts: []}
      - alertname: TrunkwatchRestarting
        eval_time: 5m
        exp_alerts:
          - exp_labels: {job: trunkwatch, instance: a, severity: warning}
            exp_annotations:
              summary: "a keeps restarting. See `journalctl -u trunkwatch`."

  - name: a bad configuration is left in place
    interval: 1m
    input_series:
      - {series: 'trunkwatch_config_reload_ok{job="trunkwatch", instance="a"}', values: 1 0x15 1x5}
    alert_rule_test:
      - {alertname: TrunkwatchReloadRefused, eval_time: 5m, exp_alerts: []}
      - alertname: TrunkwatchReloadRefused
        eval_time: 12m
        exp_alerts:
          - exp_labels: {job: trunkwatch, instance: a, severity: warning}
            exp_annotations:
              summary: "a refused its new configuration. It runs on the old one, but would not restart."
      - {alertname: TrunkwatchReloadRefused, eval_time: 19m, exp_alerts: []}

  - name: a damaged row is found
    interval: 1m
    input_series:
      - {series: 'trunkwatch_damaged_rows{job="trunkwatch", instance="a"}', values: 0x5 1x5}
    alert_rule_test:
      - {alertname: TrunkwatchDamagedRows, eval_time: 5m, exp_alerts: []}
      - alertname: TrunkwatchDamagedRows
        eval_time: 8m
        exp_alerts:
          - exp_labels: {job: trunkwatch, instance: a, severity: warning}
            exp_annotations:
              summary: "a has found damage in its database. Run `trunkwatch check`, and look to the disk."

  - name: a clock jump is reported for an hour
    interval: 1m
    input_series:
      - {series: 'trunkwatch_clock_jumps_total{job="trunkwatch", instance="a"}', values: 0x5 1x90}
    alert_rule_test:
      - {alertname: TrunkwatchClockJumped, eval_time: 5m, exp_alerts: []}
      - alertname: TrunkwatchClockJumped
        eval_time: 7m
        exp_alerts:
          - exp_labels: {job: trunkwatch, instance: a, severity: warning}
            exp_annotations:
              summary: "The clock of a has jumped. Check its time service."
      - {alertname: TrunkwatchClockJumped, eval_time: 70m, exp_alerts: []}

  - name: an assessment goes stale after 2.5 hours
    interval: 1m
    input_series:
      - {series: 'up{job="trunkwatch", instance="a"}', values: 1x170}
      - {series: 'trunkwatch_assessment_timestamp_seconds{job="trunkwatch", instance="a"}', values: 0x159 7200x10}
    alert_rule_test:
      - {alertname: TrunkwatchAssessmentStale, eval_time: 150m, exp_alerts: []}
      - alertname: TrunkwatchAssessmentStale
        eval_time: 151m
        exp_alerts:
          - exp_labels: {job: trunkwatch, severity: critical}
            exp_annotations:
              summary: "The last assessed hour ended over 2.5 hours ago, so the risk to the roads is unknown."
      - {alertname: TrunkwatchAssessmentStale, eval_time: 161m, exp_alerts: []}
      - {alertname: TrunkwatchAssessmentMissing, eval_time: 60m, exp_alerts: []}

  - name: a daemon that never assesses
    interval: 1m
    input_series:
      - {series: 'up{job="trunkwatch", instance="a"}', values: 1x40}
    alert_rule_test:
      - {alertname: TrunkwatchAssessmentMissing, eval_time: 29m, exp_alerts: []}
      - alertname: TrunkwatchAssessmentMissing
        eval_time: 31m
        exp_alerts:
          - exp_labels: {job: trunkwatch, severity: critical}
            exp_annotations:
              summary: "trunkwatch answers but has assessed no hour. See `journalctl -u trunkwatch`."

  - name: an hour in the future is wrong, except in the demo
    interval: 1m
    input_series:
      - {series: 'trunkwatch_assessment_timestamp_seconds{job="trunkwatch", instance="a"}', values: 7200x10}
      - {series: 'trunkwatch_exercise{job="trunkwatch", instance="a"}', values: 0x10}
      - {series: 'trunkwatch_assessment_timestamp_seconds{job="trunkwatch", instance="demo"}', values: 7200x10}
      - {series: 'trunkwatch_exercise{job="trunkwatch", instance="demo"}', values: 1x10}
    alert_rule_test:
      - alertname: TrunkwatchClockAhead
        eval_time: 6m
        exp_alerts:
          - exp_labels: {job: trunkwatch, instance: a, severity: warning}
            exp_annotations:
              summary: "a has assessed an hour that has not ended. Its clock, or Prometheus's, is wrong."

  - name: one failed cycle is quiet, and a run of them is not
    interval: 1m
    input_series:
      - {series: 'trunkwatch_cycle_failures_total{job="trunkwatch", instance="a"}', values: 0 1x39 2+6x30}
    alert_rule_test:
      - {alertname: TrunkwatchCyclesFailing, eval_time: 10m, exp_alerts: []}
      - {alertname: TrunkwatchCyclesFailing, eval_time: 17m, exp_alerts: []}
      - alertname: TrunkwatchCyclesFailing
        eval_time: 60m
        exp_alerts:
          - exp_labels: {job: trunkwatch, instance: a, severity: warning}
            exp_annotations:
              summary: "a cannot store its cycles. Check the database and the free disk space."

  - name: a few links stay unknown
    interval: 1m
    input_series:
      - {series: 'trunkwatch_links{job="trunkwatch", instance="a", level="unknown"}', values: 3x100}
      - {series: 'trunkwatch_links{job="trunkwatch", instance="a", level="none"}', values: 97x100}
    alert_rule_test:
      - {alertname: TrunkwatchLinksUnknown, eval_time: 60m, exp_alerts: []}
      - alertname: TrunkwatchLinksUnknown
        eval_time: 91m
        exp_alerts:
          - exp_labels: {job: trunkwatch, severity: warning}
            exp_annotations:
              summary: "Links without data: 3. The network's figures count them as open."
      - {alertname: TrunkwatchMostLinksUnknown, eval_time: 91m, exp_alerts: []}

  - name: most links are unknown
    interval: 1m
    input_series:
      - {series: 'trunkwatch_links{job="trunkwatch", instance="a", level="unknown"}', values: 0x4 80x30}
      - {series: 'trunkwatch_links{job="trunkwatch", instance="a", level="none"}', values: 100x4 20x30}
    alert_rule_test:
      - {alertname: TrunkwatchMostLinksUnknown, eval_time: 15m, exp_alerts: []}
      - alertname: TrunkwatchMostLinksUnknown
        eval_time: 21m
        exp_alerts:
          - exp_labels: {job: trunkwatch, severity: critical}
            exp_annotations:
              summary: "80% of links have no data. Run `trunkwatch check`."

  - name: a refit that works at the second try is quiet
    interval: 1m
    input_series:
      - {series: 'trunkwatch_refit_failures_total{job="trunkwatch", instance="a"}', values: 0 1x9 2x9 3x9 4x9 5x9}
      - {series: 'trunkwatch_refit_failures_total{job="trunkwatch", instance="b"}', values: 0 1x50}
    alert_rule_test:
      - {alertname: TrunkwatchRefitFailing, eval_time: 20m, exp_alerts: []}
      - alertname: TrunkwatchRefitFailing
        eval_time: 48m
        exp_alerts:
          - exp_labels: {job: trunkwatch, instance: a, severity: warning}
            exp_annotations:
              summary: "The nightly refit keeps failing on a. The curves in use are unchanged."

  - name: two nights without a refit
    interval: 1m
    input_series:
      - {series: 'trunkwatch_refit_timestamp_seconds{job="trunkwatch", instance="a"}', values: -176400x200}
    alert_rule_test:
      - {alertname: TrunkwatchRefitOverdue, eval_time: 170m, exp_alerts: []}
      - alertname: TrunkwatchRefitOverdue
        eval_time: 190m
        exp_alerts:
          - exp_labels: {job: trunkwatch, severity: warning}
            exp_annotations:
              summary: "There has been no refit for two nights."

  - name: a failing feed is named, and a standby's is ignored
    interval: 1m
    input_series:
      - {series: 'trunkwatch_feed_up{job="trunkwatch", instance="a", feed="radar"}', values: 0x100}
      - {series: 'trunkwatch_feed_up{job="trunkwatch", instance="a", feed="sepa"}', values: 0x60 1x40}
      - {series: 'trunkwatch_feed_up{job="trunkwatch", instance="b", feed="radar"}', values: 0x100}
      - {series: 'trunkwatch_leader{job="trunkwatch", instance="a"}', values: 1x100}
      - {series: 'trunkwatch_leader{job="trunkwatch", instance="b"}', values: 0x100}
    alert_rule_test:
      - {alertname: TrunkwatchFeedFailing, eval_time: 60m, exp_alerts: []}
      - alertname: TrunkwatchFeedFailing
        eval_time: 91m
        exp_alerts:
          - exp_labels: {job: trunkwatch, instance: a, feed: radar, severity: warning}
            exp_annotations:
              summary: "Polls of the radar feed have failed for 90 minutes. Run `trunkwatch check`."

  - name: a feed that answers but is stale, which a rain alert is not
    interval: 1m
    input_series:
      - {series: 'trunkwatch_alerts_active{job="trunkwatch", instance="a", kind="feed", level="yellow"}', values: 0x19 1x20}
      - {series: 'trunkwatch_alerts_active{job="trunkwatch", instance="a", kind="rain", level="red"}', values: 2x40}
    alert_rule_test:
      - {alertname: TrunkwatchFeedStale, eval_time: 19m, exp_alerts: []}
      - alertname: TrunkwatchFeedStale
        eval_time: 36m
        exp_alerts:
          - exp_labels: {job: trunkwatch, severity: warning}
            exp_annotations:
              summary: "A feed has gone stale. `trunkwatch alerts list` says which."

  - name: the leader loses its broker, and the standby needs none
    interval: 1m
    input_series:
      - {series: 'trunkwatch_mqtt_connected{job="trunkwatch", instance="a"}', values: 1 0x30}
      - {series: 'trunkwatch_outbox_messages{job="trunkwatch", instance="a"}', values: 0 200x30}
      - {series: 'trunkwatch_leader{job="trunkwatch", instance="a"}', values: 1x30}
      - {series: 'trunkwatch_mqtt_connected{job="trunkwatch", instance="b"}', values: 0x30}
      - {series: 'trunkwatch_leader{job="trunkwatch", instance="b"}', values: 0x30}
    alert_rule_test:
      - {alertname: TrunkwatchBrokerDown, eval_time: 4m, exp_alerts: []}
      - alertname: TrunkwatchBrokerDown
        eval_time: 7m
        exp_alerts:
          - exp_labels: {job: trunkwatch, instance: a, severity: critical}
            exp_annotations:
              summary: "a cannot reach its MQTT broker. Alerts wait in the outbox."
      - {alertname: TrunkwatchOutboxStuck, eval_time: 25m, exp_alerts: []}

  - name: a connected broker stops taking messages
    interval: 1m
    input_series:
      - {series: 'trunkwatch_mqtt_connected{job="trunkwatch", instance="a"}', values: 1x40}
      - {series: 'trunkwatch_outbox_messages{job="trunkwatch", instance="a"}', values: 200 0x18 200x20}
    alert_rule_test:
      - {alertname: TrunkwatchOutboxStuck, eval_time: 19m, exp_alerts: []}
      - alertname: TrunkwatchOutboxStuck
        eval_time: 36m
        exp_alerts:
          - exp_labels: {job: trunkwatch, instance: a, severity: critical}
            exp_annotations:
              summary: "a is connected to its broker, but messages are not getting through."

  - name: a webhook stops taking events
    interval: 1m
    input_series:
      - {series: 'trunkwatch_output_up{job="trunkwatch", instance="a", output="webhooks.north"}', values: 1 0x10}
    alert_rule_test:
      - {alertname: TrunkwatchOutputDown, eval_time: 4m, exp_alerts: []}
      - alertname: TrunkwatchOutputDown
        eval_time: 7m
        exp_alerts:
          - exp_labels: {job: trunkwatch, instance: a, output: webhooks.north, severity: critical}
            exp_annotations:
              summary: "a cannot post to webhooks.north. Its events wait."
