# These are alerting rules for Prometheus. The node's status page, or "blockvine status", gives the reason for an alert.
groups:
  - name: blockvine
    rules:
      - alert: BlockvineChannelHalted
        expr: blockvine_halted == 1
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.instance }} commits nothing on {{ $labels.channel }}"}
      - alert: BlockvineBehind
        expr: blockvine_ready == 0 unless blockvine_halted == 1
        for: 10m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.instance }} has not caught up with {{ $labels.channel }}"}
      - alert: BlockvineLeaderKeepsChanging
        expr: changes(blockvine_leading[15m]) > 6
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.instance }} keeps taking and losing the lead on {{ $labels.channel }}"}
      - alert: BlockvineDropsForgedInput
        expr: increase(blockvine_refused_total{kind="forged"}[15m]) > 10
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.instance }} is sent forged messages"}
      - alert: BlockvineCertificateExpires
        expr: blockvine_certificate_expiry_timestamp_seconds - time() < 14 * 86400
        labels: {severity: warning}
        annotations: {summary: "The {{ $labels.use }} certificate of {{ $labels.instance }} expires within 14 days"}
