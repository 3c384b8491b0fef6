apiVersion: 1
providers:
  - name: hems
    type: file
    options: {path: /etc/grafana/dashboards}
