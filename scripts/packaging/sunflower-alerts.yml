# Prometheus alert rules for Sunflower, for a scrape job named "sunflower". See monitoring.md in the
# manual.
groups:
  - name: sunflower
    rules:
      - alert: SunflowerDown
        expr: up{job="sunflower"} == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not answer"

      - alert: SunflowerWorkerStalled
        expr: sunflower_stalled_workers > 0
        labels: {severity: critical}
        annotations:
          summary: "A worker of {{ $labels.instance }} has stopped polling"

      # The bound covers the last minute, and is infinite when there is none. One packet is enough.
      - alert: SunflowerBudgetMissed
        expr: sunflower_latency_bound_seconds > sunflower_budget_seconds
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cannot show that every packet kept to the budget"
          description: >-
            The bound from arrival to departure is {{ $value | humanizeDuration }}.
            `sunflowerctl latency` says why.

      - alert: SunflowerPacketsLate
        expr: >-
          rate(sunflower_late_packets_total[5m])
          > 0.01 * rate(sunflower_from_arrival_seconds_count[5m])
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "Over 1% of the packets of {{ $labels.instance }} may be missing the budget"

      - alert: SunflowerWorkerBehind
        expr: sunflower_worker_backlog_seconds > ignoring (worker) group_left sunflower_budget_seconds
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "Worker {{ $labels.worker }} of {{ $labels.instance }} is not emptying its rings"

      - alert: SunflowerPacketsMissed
        expr: rate(sunflower_missed_packets_total[5m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.port }} of {{ $labels.instance }} lost packets before a worker saw them"
          description: "`sunflowerctl stats` tells full rings (imissed) from damaged frames (rx_errors)."

      - alert: SunflowerPortCongested
        expr: sum without (reason, verdict) (rate(sunflower_tx_dropped_packets_total[5m])) > 0
        labels: {severity: warning}
        annotations:
          summary: "The transmit queue of {{ $labels.port }} on {{ $labels.instance }} is dropping packets"

      # A link carries its own port and its VLANs, and 24 more bytes with each frame.
      - alert: SunflowerLinkNearlyFull
        expr: >-
          sum by (job, instance, link) (
            (rate(sunflower_tx_bytes_total[5m]) + 24 * rate(sunflower_tx_packets_total[5m]))
            / (sunflower_port_speed_bytes > 0)
            * on (job, instance, port) group_left (link) sunflower_port_info
          ) > 0.9
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.link }} of {{ $labels.instance }} is sending at {{ $value | humanizePercentage }} of its speed"

      # Only a port with a device has missed_packets_total, so a link's VLANs raise no alerts.
      - alert: SunflowerLinkDown
        expr: sunflower_port_up < sunflower_port_enabled and sunflower_missed_packets_total
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.port }} of {{ $labels.instance }} is down"

      - alert: SunflowerBondMemberDown
        expr: sunflower_member_up == 0 and ignoring (device) sunflower_port_enabled == 1
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.device }} in {{ $labels.port }} of {{ $labels.instance }} is down"

      - alert: SunflowerControlPlanePoliced
        expr: rate(sunflower_slow_path_refusals_total[5m]) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} keeps dropping punted packets of the class {{ $labels.kind }}"
