# Leave this file out if Grafana already knows your Prometheus: each dashboard has a menu of data sources.
apiVersion: 1
datasources:
  - name: Prometheus (trunkwatch)
    uid: trunkwatch-prometheus
    type: prometheus
    access: proxy
    url: http://127.0.0.1:9090
    jsonData:
      # The scrape interval in prometheus.yml.
      timeInterval: 30s
