global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [alerts.yml]

scrape_configs:
  - job_name: hems
    static_configs:
      - targets: ["hems:8480"] # its name in compose.yaml; 127.0.0.1:8480 beside the systemd service
