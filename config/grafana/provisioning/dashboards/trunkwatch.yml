apiVersion: 1
providers:
  - name: trunkwatch
    folder: trunkwatch
    type: file
    allowUiUpdates: false
    options:
      # Where the Debian package puts the dashboards.
      path: /usr/share/trunkwatch/grafana/dashboards
