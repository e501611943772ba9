# These rules watch trunkwatch itself. Alerts about the roads come from the daemon, over MQTT and CAP.
#
# critical: the control room is not being told about the roads. warning: it is being told less than it should be.
#
# The daemons of one job are taken to share a database. A standby neither polls nor publishes, so the rules
# about that work leave it out.
groups:
  - name: trunkwatch-daemon
    rules:
      - alert: TrunkwatchDown
        expr: max by (job) (up{job="trunkwatch"}) == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: No trunkwatch daemon answers, so the risk to the roads is unknown. See `systemctl status trunkwatch`.

      - alert: TrunkwatchTargetAbsent
        expr: absent(up{job="trunkwatch"})
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: Prometheus has no target in the job trunkwatch, so no other rule here can fire.

      - alert: TrunkwatchInstanceDown
        expr: up{job="trunkwatch"} == 0 and on (job) up == 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} does not answer, though another daemon does."

      - alert: TrunkwatchNoLeader
        expr: max by (job) (trunkwatch_leader) == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: Every daemon is standing by, so nothing is assessed. Check the database.

      - alert: TrunkwatchStoreDown
        expr: trunkwatch_store_up == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot use its database. Check the server and the free disk space."

      - alert: TrunkwatchCannotAssess
        expr: trunkwatch_cycle_ok == 0 and trunkwatch_store_up == 1
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot assess an hour, though its database answers. Its log says why."

      - alert: TrunkwatchRestarting
        expr: resets(trunkwatch_cycles_total[6h]) >= 3
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} keeps restarting. See `journalctl -u trunkwatch`."

      - alert: TrunkwatchReloadRefused
        expr: trunkwatch_config_reload_ok == 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} refused its new configuration. It runs on the old one, but would not restart."

      - alert: TrunkwatchDamagedRows
        expr: trunkwatch_damaged_rows > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has found damage in its database. Run `trunkwatch check`, and look to the disk."

      - alert: TrunkwatchClockJumped
        expr: increase(trunkwatch_clock_jumps_total[1h]) > 0
        labels: {severity: warning}
        annotations:
          summary: "The clock of {{ $labels.instance }} has jumped. Check its time service."

  - name: trunkwatch-assessment
    rules:
      # 9000 s is when the daemon's own messages expire.
      - alert: TrunkwatchAssessmentStale
        expr: time() - max by (job) (trunkwatch_assessment_timestamp_seconds) > 9000
        labels: {severity: critical}
        annotations:
          summary: The last assessed hour ended over 2.5 hours ago, so the risk to the roads is unknown.

      - alert: TrunkwatchAssessmentMissing
        expr: max by (job) (up{job="trunkwatch"}) == 1 unless on (job) trunkwatch_assessment_timestamp_seconds
        for: 30m
        labels: {severity: critical}
        annotations:
          summary: trunkwatch answers but has assessed no hour. See `journalctl -u trunkwatch`.

      # An hour in the future would never look stale. The demo's clock runs ahead on purpose.
      - alert: TrunkwatchClockAhead
        expr: trunkwatch_assessment_timestamp_seconds - time() > 600 unless on (job, instance) trunkwatch_exercise == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has assessed an hour that has not ended. Its clock, or Prometheus's, is wrong."

      - alert: TrunkwatchCyclesFailing
        expr: increase(trunkwatch_cycle_failures_total[10m]) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cannot store its cycles. Check the database and the free disk space."

      - alert: TrunkwatchLinksUnknown
        expr: max by (job) (trunkwatch_links{level="unknown"}) > 0
        for: 90m
        labels: {severity: warning}
        annotations:
          summary: "Links without data: {{ $value }}. The network's figures count them as open."

      - alert: TrunkwatchMostLinksUnknown
        expr: sum by (job) (trunkwatch_links{level="unknown"}) / sum by (job) (trunkwatch_links) > 0.5
        for: 15m
        labels: {severity: critical}
        annotations:
          summary: "{{ $value | humanizePercentage }} of links have no data. Run `trunkwatch check`."

      - alert: TrunkwatchRefitFailing
        expr: increase(trunkwatch_refit_failures_total[30m]) > 0
        for: 45m
        labels: {severity: warning}
        annotations:
          summary: "The nightly refit keeps failing on {{ $labels.instance }}. The curves in use are unchanged."

      # Remove this rule if refit.enabled is false.
      - alert: TrunkwatchRefitOverdue
        expr: time() - max by (job) (trunkwatch_refit_timestamp_seconds) > 50 * 3600
        for: 2h
        labels: {severity: warning}
        annotations:
          summary: There has been no refit for two nights.

  - name: trunkwatch-feeds-and-broker
    rules:
      - alert: TrunkwatchFeedFailing
        expr: trunkwatch_feed_up == 0 unless on (job, instance) trunkwatch_leader == 0
        for: 90m
        labels: {severity: warning}
        annotations:
          summary: "Polls of the {{ $labels.feed }} feed have failed for 90 minutes. Run `trunkwatch check`."

      # A feed can answer every poll and still have nothing new. The daemon judges that, and raises a feed alert.
      - alert: TrunkwatchFeedStale
        expr: max by (job) (trunkwatch_alerts_active{kind="feed"}) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: A feed has gone stale. `trunkwatch alerts list` says which.

      - alert: TrunkwatchBrokerDown
        expr: trunkwatch_mqtt_connected == 0 unless on (job, instance) trunkwatch_leader == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot reach its MQTT broker. Alerts wait in the outbox."

      - alert: TrunkwatchOutboxStuck
        expr: trunkwatch_outbox_messages > 0 and on (job, instance) trunkwatch_mqtt_connected == 1
        for: 15m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} is connected to its broker, but messages are not getting through."

      - alert: TrunkwatchOutputDown
        expr: trunkwatch_output_up == 0 unless on (job, instance) trunkwatch_leader == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot post to {{ $labels.output }}. Its events wait."
