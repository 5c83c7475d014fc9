apiVersion: 1
providers:
  - name: opp-stream
    type: file
    options:
      path: /etc/grafana/dashboards
