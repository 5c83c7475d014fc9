groups:
  - name: opp-stream-service
    rules:
      - alert: OppWorkerDown
        expr: up{job="opp-stream"} == 0 or absent(up{job="opp-stream"})
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "A worker does not answer{{ with $labels.instance }} at {{ . }}{{ end }}."

      - alert: OppWorkerNotReady
        expr: opp_ready == 0 or opp_healthy == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "Worker {{ $labels.instance }} cannot work; its /readyz and /healthz say why."

      # A site's series vanish with the last worker that has its file, so look a day back.
      - alert: OppSiteNotServed
        expr: |
          max by (site) (last_over_time(opp_site_owned[1d]))
          unless max by (site) (opp_site_owned) == 1
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "No worker serves site {{ $labels.site }}."

      # A long plan needs no new wave while its instructions keep coming. A stopped belt, an absent
      # depot, or orders that wait for a picker, for stock or for their time are not the planner's fault.
      - alert: OppNoWaves
        expr: |
          max by (site) (opp_plannable_orders) > 0
          and max by (site) (opp_conveyor_running) == 1
          and sum by (site) (increase(opp_wave_makespan_seconds_count[5m])) == 0
          and sum by (site) (increase(opp_instructions_total[5m])) == 0
          unless max by (site) (opp_depot_away) == 1
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "Site {{ $labels.site }} has a backlog but publishes no waves or picks."

      - alert: OppSolverFallbacks
        expr: sum by (site) (increase(opp_solver_fallbacks_total[15m])) > 2.5
        labels: {severity: warning}
        annotations:
          summary: "The solver keeps failing at site {{ $labels.site }}; plans are valid but not optimised."

      - alert: OppUnsafeTopics
        expr: max by (cause) (opp_unsafe_topics) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Kafka's topics do not carry the guarantee ({{ $labels.cause }}); the board names them."

      - alert: OppMissingTopics
        expr: max(opp_missing_topics) > 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "Messages wait for a topic that the worker cannot create; the board names it."

      - alert: OppConsumerLag
        expr: sum by (topic) (opp_consumer_lag_records) > 1000
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value }} records wait on {{ $labels.topic }}."

  - name: opp-stream-orders
    rules:
      - alert: OppRejections
        expr: sum by (reason) (increase(opp_rejected_total[10m])) > 0
        labels: {severity: warning}
        annotations:
          summary: "Messages were rejected as {{ $labels.reason }}; the rejected topic has each with its cause."

      # The zone may change while the risk lasts, so it is in the text and not in a label.
      - alert: OppTruckAtRisk
        expr: max by (site) (opp_cutoffs_at_risk) > 0
        for: 3m
        labels: {severity: warning}
        annotations:
          summary: >-
            Trucks at risk at site {{ $labels.site }}: {{ $value }}.
            {{- with printf "topk(1, opp_at_risk_orders{site=%q} > 0)" $labels.site | query }}
            Zone {{ . | first | label "buffer" }} holds up {{ . | first | value }} of their orders.
            {{- end }}

      - alert: OppLateOrders
        expr: max by (site) (opp_late_orders) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Late orders at site {{ $labels.site }}: {{ $value }}."

      - alert: OppStuckOrders
        expr: max by (site) (opp_stuck_orders) > 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "Stuck orders at site {{ $labels.site }}: {{ $value }}. The board lists them."

      - alert: OppSilentBuffer
        expr: max by (site, buffer) (opp_silent_buffer) == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "Nothing is confirmed at buffer {{ $labels.buffer }} of site {{ $labels.site }}; check its picker and their terminal."

      - alert: OppDepotAway
        expr: max by (site) (opp_depot_away) == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "Containers are ready at the depot of site {{ $labels.site }}, and nobody launches them."

      - alert: OppOrdersOnHold
        expr: max by (site) (opp_on_hold_orders) > 0
        for: 2h
        labels: {severity: info}
        annotations:
          summary: "Site {{ $labels.site }} has had orders on hold for 2 hours, now {{ $value }}. The board gives the reasons."
