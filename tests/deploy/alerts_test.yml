# For `promtool test rules`. Each series has a value a minute.
rule_files: [../../deploy/prometheus/alerts.yml]
evaluation_interval: 1m

tests:
  - name: a worker that stays down, but not one that restarts
    interval: 1m
    input_series:
      - {series: 'up{job="opp-stream", instance="a"}', values: 1 0 0 0}
      - {series: 'up{job="opp-stream", instance="b"}', values: 1 1 0 1}
    alert_rule_test:
      - alertname: OppWorkerDown
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: critical, job: opp-stream, instance: a}
            exp_annotations: {summary: A worker does not answer at a.}

  - name: no worker at all
    interval: 1m
    input_series: []
    alert_rule_test:
      - alertname: OppWorkerDown
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: critical, job: opp-stream}
            exp_annotations: {summary: A worker does not answer.}

  - name: a worker that is not ready or hangs, but not one that rebalances
    interval: 1m
    input_series:
      - {series: 'opp_ready{instance="a"}', values: 0x4}
      - {series: 'opp_ready{instance="b"}', values: 1x4}
      - {series: 'opp_healthy{instance="b"}', values: 0x4}
      - {series: 'opp_ready{instance="c"}', values: 1 1 1 0 1}
    alert_rule_test:
      - alertname: OppWorkerNotReady
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: critical, instance: a}
            exp_annotations: {summary: Worker a cannot work; its /readyz and /healthz say why.}
          - exp_labels: {severity: critical, instance: b}
            exp_annotations: {summary: Worker b cannot work; its /readyz and /healthz say why.}

  - name: a site with no owner, but not one that another worker owns
    interval: 1m
    input_series:
      - {series: 'opp_site_owned{site="orphan", instance="a"}', values: 0x4}
      - {series: 'opp_site_owned{site="served", instance="a"}', values: 0x4}
      - {series: 'opp_site_owned{site="served", instance="b"}', values: 1x4}
    alert_rule_test:
      - alertname: OppSiteNotServed
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: critical, site: orphan}
            exp_annotations: {summary: No worker serves site orphan.}

  - name: a site whose worker leaves discovery or drops its file, but not one that moves
    interval: 1m
    input_series:
      - {series: 'opp_site_owned{site="gone", instance="a"}', values: 1 1 stale}
      - {series: 'opp_site_owned{site="moved", instance="a"}', values: 1 1 stale}
      - {series: 'opp_site_owned{site="moved", instance="b"}', values: _ _ _ 1x90}
    alert_rule_test:
      - alertname: OppSiteNotServed
        eval_time: 4m
        exp_alerts: &gone
          - exp_labels: {severity: critical, site: gone}
            exp_annotations: {summary: No worker serves site gone.}
      - {alertname: OppSiteNotServed, eval_time: 90m, exp_alerts: *gone}

  - name: unsafe and missing topics
    interval: 1m
    input_series:
      - {series: 'opp_unsafe_topics{cause="replicas", instance="a"}', values: 14x8}
      - {series: 'opp_unsafe_topics{cause="replicas", instance="b"}', values: 14x8}
      - {series: 'opp_unsafe_topics{cause="tombstones", instance="a"}', values: 0x8}
      - {series: 'opp_missing_topics{instance="a"}', values: 0 0 1x6}
    alert_rule_test:
      - alertname: OppUnsafeTopics
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, cause: replicas}
            exp_annotations:
              summary: Kafka's topics do not carry the guarantee (replicas); the board names them.
      - {alertname: OppMissingTopics, eval_time: 3m, exp_alerts: []}
      - alertname: OppMissingTopics
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: Messages wait for a topic that the worker cannot create; the board names it.

  - name: a backlog without waves, unless the floor explains it
    interval: 1m
    input_series:
      # More orders wait for a picker than are in the backlog: theirs are on the belt.
      - {series: 'opp_backlog_orders{site="stalled"}', values: 2x15}
      - {series: 'opp_waiting_orders{site="stalled"}', values: 5x15}
      - {series: 'opp_plannable_orders{site="stalled"}', values: 2x15}
      - {series: 'opp_instructions_total{site="stalled"}', values: 7x15}
      - {series: 'opp_conveyor_running{site="stalled"}', values: 1x15}
      - {series: 'opp_wave_makespan_seconds_count{site="stalled"}', values: 4x15}
      - {series: 'opp_plannable_orders{site="busy"}', values: 9x15}
      - {series: 'opp_instructions_total{site="busy"}', values: 7x15}
      - {series: 'opp_conveyor_running{site="busy"}', values: 1x15}
      - {series: 'opp_wave_makespan_seconds_count{site="busy"}', values: 0+3x15}
      - {series: 'opp_wave_makespan_seconds_count{site="busy", instance="standby"}', values: 0x15}
      - {series: 'opp_backlog_orders{site="on-a-break"}', values: 9x15}
      - {series: 'opp_plannable_orders{site="on-a-break"}', values: 0x15}
      - {series: 'opp_instructions_total{site="on-a-break"}', values: 7x15}
      - {series: 'opp_conveyor_running{site="on-a-break"}', values: 1x15}
      - {series: 'opp_wave_makespan_seconds_count{site="on-a-break"}', values: 4x15}
      - {series: 'opp_plannable_orders{site="stopped"}', values: 9x15}
      - {series: 'opp_instructions_total{site="stopped"}', values: 7x15}
      - {series: 'opp_conveyor_running{site="stopped"}', values: 0x15}
      - {series: 'opp_wave_makespan_seconds_count{site="stopped"}', values: 4x15}
      - {series: 'opp_plannable_orders{site="long-plan"}', values: 9x15}
      - {series: 'opp_instructions_total{site="long-plan"}', values: 0+9x15}
      - {series: 'opp_conveyor_running{site="long-plan"}', values: 1x15}
      - {series: 'opp_wave_makespan_seconds_count{site="long-plan"}', values: 4x15}
    alert_rule_test:
      - {alertname: OppNoWaves, eval_time: 3m, exp_alerts: []}
      - alertname: OppNoWaves
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: critical, site: stalled}
            exp_annotations: {summary: Site stalled has a backlog but publishes no waves or picks.}

  - name: three fallbacks, but not one
    interval: 1m
    input_series:
      - {series: 'opp_solver_fallbacks_total{site="often"}', values: 0x12 1 2 3x20}
      - {series: 'opp_solver_fallbacks_total{site="once"}', values: 0x12 1x22}
    alert_rule_test:
      - alertname: OppSolverFallbacks
        eval_time: 16m
        exp_alerts:
          - exp_labels: {severity: warning, site: often}
            exp_annotations:
              summary: The solver keeps failing at site often; plans are valid but not optimised.
      - {alertname: OppSolverFallbacks, eval_time: 34m, exp_alerts: []}

  - name: lag that lasts, but not a burst
    interval: 1m
    input_series:
      - {series: 'opp_consumer_lag_records{topic="opp.orders", partition="0"}', values: 600x8}
      - {series: 'opp_consumer_lag_records{topic="opp.orders", partition="1"}', values: 600x8}
      - {series: 'opp_consumer_lag_records{topic="opp.floor", partition="0"}', values: 0x5 50000 9000 0}
    alert_rule_test:
      - alertname: OppConsumerLag
        eval_time: 7m
        exp_alerts:
          - exp_labels: {severity: warning, topic: opp.orders}
            exp_annotations: {summary: 1200 records wait on opp.orders.}

  - name: the very first rejection, for ten minutes
    interval: 1m
    input_series:
      - {series: 'opp_rejected_total{reason="malformed"}', values: 0 0 1x20}
      - {series: 'opp_rejected_total{reason="invalid"}', values: 0x22}
    alert_rule_test:
      - alertname: OppRejections
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: warning, reason: malformed}
            exp_annotations:
              summary: Messages were rejected as malformed; the rejected topic has each with its cause.
      - {alertname: OppRejections, eval_time: 15m, exp_alerts: []}

  - name: late and stuck orders that stay so
    interval: 1m
    input_series:
      - {series: 'opp_late_orders{site="dc1"}', values: 0 3x8}
      - {series: 'opp_stuck_orders{site="dc1"}', values: 0 0 1 1 0x5}
    alert_rule_test:
      - {alertname: OppLateOrders, eval_time: 4m, exp_alerts: []}
      - alertname: OppLateOrders
        eval_time: 7m
        exp_alerts:
          - exp_labels: {severity: warning, site: dc1}
            exp_annotations: {summary: "Late orders at site dc1: 3."}
      - alertname: OppStuckOrders
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: warning, site: dc1}
            exp_annotations: {summary: "Stuck orders at site dc1: 1. The board lists them."}
      - {alertname: OppStuckOrders, eval_time: 5m, exp_alerts: []}

  - name: a truck that stays at risk while the zone that holds it up changes
    interval: 1m
    input_series:
      - {series: 'opp_cutoffs_at_risk{site="dc1"}', values: 0 2x8}
      - {series: 'opp_at_risk_orders{site="dc1", buffer="B1"}', values: 0 40 40 3x6}
      - {series: 'opp_at_risk_orders{site="dc1", buffer="B7"}', values: 0 0 0 37x6}
      - {series: 'opp_cutoffs_at_risk{site="brief"}', values: 0 1 1 0x6}
      - {series: 'opp_at_risk_orders{site="brief", buffer="B2"}', values: 0 90 90 0x6}
    alert_rule_test:
      - {alertname: OppTruckAtRisk, eval_time: 3m, exp_alerts: []}
      - alertname: OppTruckAtRisk
        eval_time: 4m
        exp_alerts:
          - exp_labels: {severity: warning, site: dc1}
            exp_annotations:
              summary: "Trucks at risk at site dc1: 2. Zone B7 holds up 37 of their orders."

  - name: a silent buffer is named
    interval: 1m
    input_series:
      - {series: 'opp_silent_buffer{site="dc1", buffer="B1"}', values: 0x5}
      - {series: 'opp_silent_buffer{site="dc1", buffer="B2"}', values: 0 1x4}
    alert_rule_test:
      - alertname: OppSilentBuffer
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: critical, site: dc1, buffer: B2}
            exp_annotations:
              summary: Nothing is confirmed at buffer B2 of site dc1; check its picker and their terminal.

  - name: a depot that is away raises one alarm
    interval: 1m
    input_series:
      - {series: 'opp_depot_away{site="dc1"}', values: 0 1x25}
      - {series: 'opp_plannable_orders{site="dc1"}', values: 80x26}
      - {series: 'opp_conveyor_running{site="dc1"}', values: 1x26}
      - {series: 'opp_wave_makespan_seconds_count{site="dc1"}', values: 7x26}
      - {series: 'opp_instructions_total{site="dc1", state="open"}', values: 90x26}
    alert_rule_test:
      - {alertname: OppNoWaves, eval_time: 20m, exp_alerts: []}
      - alertname: OppDepotAway
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: critical, site: dc1}
            exp_annotations:
              summary: Containers are ready at the depot of site dc1, and nobody launches them.

  - name: holds that nobody ends
    interval: 1m
    input_series:
      - {series: 'opp_on_hold_orders{site="dc1"}', values: 4x130}
    alert_rule_test:
      - {alertname: OppOrdersOnHold, eval_time: 110m, exp_alerts: []}
      - alertname: OppOrdersOnHold
        eval_time: 125m
        exp_alerts:
          - exp_labels: {severity: info, site: dc1}
            exp_annotations:
              summary: Site dc1 has had orders on hold for 2 hours, now 4. The board gives the reasons.
