asyncapi: 3.0.0
id: urn:opp-stream:planner
info:
  title: opp-stream
  version: 0.1.0
  description: |
    The planner's side of Kafka: it receives orders and floor events, and sends releases, pick
    instructions, order status, wave summaries and rejections.

    Output is written in transactions, so consumers must set `isolation.level=read_committed`.
    They should ignore fields and types that they do not know. Producers may use any key and any
    partitioner. The prefix `opp` and the partition counts are the defaults of settings.
defaultContentType: application/json

servers:
  local:
    host: 127.0.0.1:9092
    protocol: kafka
    description: The default of `OPP_BROKERS`. TLS and SASL (PLAIN, SCRAM, OAUTHBEARER) are settings.

channels:
  orders:
    address: opp.orders
    description: Orders, and what happens to them afterwards. A value without a `type` is an order.
    messages:
      order: {$ref: "#/components/messages/order"}
      cancel: {$ref: "#/components/messages/cancel"}
      rush: {$ref: "#/components/messages/rush"}
      hold: {$ref: "#/components/messages/hold"}
      resume: {$ref: "#/components/messages/resume"}
      retry: {$ref: "#/components/messages/retry"}
      put_back: {$ref: "#/components/messages/put_back"}
    bindings: {$ref: "#/components/channelBindings/log"}
  floor:
    address: opp.floor
    description: What happens on the floor. For one picker, location or conveyor the newest wins.
    messages:
      pick_started: {$ref: "#/components/messages/pick_started"}
      pick_confirmed: {$ref: "#/components/messages/pick_confirmed"}
      container_seen: {$ref: "#/components/messages/container_seen"}
      container_cleared: {$ref: "#/components/messages/container_cleared"}
      launch_undone: {$ref: "#/components/messages/launch_undone"}
      picker_status: {$ref: "#/components/messages/picker_status"}
      stock_changed: {$ref: "#/components/messages/stock_changed"}
      conveyor_status: {$ref: "#/components/messages/conveyor_status"}
      location_defined: {$ref: "#/components/messages/location_defined"}
      picker_defined: {$ref: "#/components/messages/picker_defined"}
    bindings: {$ref: "#/components/channelBindings/log"}
  picks:
    address: opp.picks.{site}.{picker}
    description: One picker's instructions. The open ones, by `start_at`, are the picker's list.
    parameters:
      site: {$ref: "#/components/parameters/site"}
      picker:
        description: A picker's id. One with other characters than ASCII letters, digits, _ and - gets a hashed name.
        examples: [P1]
    messages:
      pick: {$ref: "#/components/messages/pick"}
    bindings: {$ref: "#/components/channelBindings/orderedTable"}
  releases:
    address: opp.releases.{site}
    description: Which container the depot launches when.
    parameters:
      site: {$ref: "#/components/parameters/site"}
    messages:
      release: {$ref: "#/components/messages/release"}
    bindings: {$ref: "#/components/channelBindings/orderedTable"}
  status:
    address: opp.status
    description: Where each order stands.
    messages:
      order_status: {$ref: "#/components/messages/order_status"}
    bindings: {$ref: "#/components/channelBindings/table"}
  stock:
    address: opp.stock
    description: Locations to replenish or recount.
    messages:
      stock_alert: {$ref: "#/components/messages/stock_alert"}
    bindings: {$ref: "#/components/channelBindings/table"}
  outlook:
    address: opp.outlook
    description: How the rest of each site's day is expected to go.
    messages:
      outlook: {$ref: "#/components/messages/outlook"}
    bindings: {$ref: "#/components/channelBindings/table"}
  waves:
    address: opp.waves
    description: A summary of each solved wave.
    messages:
      wave: {$ref: "#/components/messages/wave"}
    bindings: {$ref: "#/components/channelBindings/log"}
  rejected:
    address: opp.rejected
    description: Input that was not taken.
    messages:
      rejected: {$ref: "#/components/messages/rejected"}
    bindings: {$ref: "#/components/channelBindings/log"}

  intakeState:
    address: opp.internal.intake
    description: Private to the planner. How far each input partition has been read.
    bindings: {$ref: "#/components/channelBindings/private"}
  apiState:
    address: opp.internal.api
    description: Private to the planner. Withdrawn tokens, and the orders that the HTTP API refused.
    bindings: {$ref: "#/components/channelBindings/private"}
  siteOrders:
    address: opp.internal.orders.{site}
    description: Private to the planner. A site's new orders that wait while its backlog is full.
    parameters:
      site: {$ref: "#/components/parameters/site"}
    bindings: {$ref: "#/components/channelBindings/private"}
  siteEvents:
    address: opp.internal.events.{site}
    description: Private to the planner. All of a site's valid messages.
    parameters:
      site: {$ref: "#/components/parameters/site"}
    bindings: {$ref: "#/components/channelBindings/private"}
  siteState:
    address: opp.internal.state.{site}
    description: Private to the planner. A site's work in progress.
    parameters:
      site: {$ref: "#/components/parameters/site"}
    bindings: {$ref: "#/components/channelBindings/private"}

operations:
  receiveOrders:
    action: receive
    channel: {$ref: "#/channels/orders"}
    bindings: {$ref: "#/components/operationBindings/planner"}
  receiveFloorEvents:
    action: receive
    channel: {$ref: "#/channels/floor"}
    bindings: {$ref: "#/components/operationBindings/planner"}
  sendPicks:
    action: send
    channel: {$ref: "#/channels/picks"}
  sendReleases:
    action: send
    channel: {$ref: "#/channels/releases"}
  sendStatus:
    action: send
    channel: {$ref: "#/channels/status"}
  sendStockAlerts:
    action: send
    channel: {$ref: "#/channels/stock"}
  sendOutlook:
    action: send
    channel: {$ref: "#/channels/outlook"}
  sendWaves:
    action: send
    channel: {$ref: "#/channels/waves"}
  sendRejections:
    action: send
    channel: {$ref: "#/channels/rejected"}

components:
  parameters:
    site: {description: The site's id in its site file., examples: [demo]}

  channelBindings:
    log:
      kafka: {partitions: 3, topicConfiguration: {cleanup.policy: [delete]}, bindingVersion: 0.5.0}
    table:
      kafka: {partitions: 3, topicConfiguration: {cleanup.policy: [compact]}, bindingVersion: 0.5.0}
    orderedTable:
      kafka: {partitions: 1, topicConfiguration: {cleanup.policy: [compact]}, bindingVersion: 0.5.0}
    private:
      kafka: {bindingVersion: 0.5.0}

  operationBindings:
    planner:
      kafka: {groupId: {type: string, const: opp.planner}, bindingVersion: 0.5.0}

  messages:
    order:
      summary: Lines to pick. Sent again unchanged, it is ignored.
      payload: {$ref: ./order.schema.json}
      examples:
        - name: least
          payload: {order_id: A-1001, lines: [{sku: S007, quantity: 2}]}
        - name: full
          payload:
            type: order
            site: demo
            order_id: A-1002
            created_at: "2026-03-02T08:15:00Z"
            due_at: "2026-03-02T10:00:00+01:00"
            priority: 1
            version: 2
            lines:
              - {sku: S041, quantity: 12, pick_seconds: 30, allow_split: true}
    cancel:
      summary: Stop an order, whether it has arrived yet or not.
      payload: {$ref: ./cancel.schema.json}
      examples:
        - payload: {type: cancel, site: demo, order_id: A-1002}
        - payload: {type: cancel, site: demo, order_id: A-1002, line: 2}
        - payload: {type: cancel, site: demo, order_id: A-1002, container_id: c-9}
    rush:
      summary: Move an order ahead of the others.
      payload: {$ref: ./rush.schema.json}
      examples:
        - payload: {type: rush, site: demo, order_id: A-1002}
    hold:
      summary: Release no more of an order until it is resumed.
      payload: {$ref: ./hold.schema.json}
      examples:
        - payload: {type: hold, site: demo, order_id: A-1002, reason: Address check}
    resume:
      summary: End an order's hold.
      payload: {$ref: ./resume.schema.json}
      examples:
        - payload: {type: resume, site: demo, order_id: A-1002}
    retry:
      summary: Pick what a short order still lacks.
      payload: {$ref: ./retry.schema.json}
      examples:
        - payload: {type: retry, site: demo, order_id: A-1002}
    put_back:
      summary: The units that an order lists under `picked` are back on their shelves.
      payload: {$ref: ./put_back.schema.json}
      examples:
        - payload: {type: put_back, site: demo, order_id: A-1002, line: 2}
    launch_undone:
      summary: A scan at the depot was a mistake, and the container has not left.
      payload: {$ref: ./launch_undone.schema.json}
      examples:
        - payload: {type: launch_undone, site: demo, container_id: c-4}
    pick_started:
      summary: A picker has an instruction in hand.
      payload: {$ref: ./pick_started.schema.json}
      examples:
        - payload: {type: pick_started, site: demo, instruction_id: i-17}
    pick_confirmed:
      summary: A picker has finished an instruction. Fewer units than asked is a short pick.
      payload: {$ref: ./pick_confirmed.schema.json}
      examples:
        - payload: {type: pick_confirmed, site: demo, instruction_id: i-17, quantity: 2}
    container_seen:
      summary: A scanner saw a container at the depot, a buffer or the exit.
      payload: {$ref: ./container_seen.schema.json}
      examples:
        - payload: {type: container_seen, site: demo, at: depot, container_id: c-9, tote_id: T0042}
    container_cleared:
      summary: Someone took a stuck container off the belt. Its open picks are planned again.
      payload: {$ref: ./container_cleared.schema.json}
      examples:
        - payload: {type: container_cleared, site: demo, container_id: c-9}
    picker_status:
      summary: A picker leaves, returns or moves.
      payload: {$ref: ./picker_status.schema.json}
      examples:
        - payload: {type: picker_status, site: demo, picker: P2, available: true, buffers: [B2, B3]}
    stock_changed:
      summary: A count of one location, which includes every pick before it.
      payload: {$ref: ./stock_changed.schema.json}
      examples:
        - payload:
            type: stock_changed
            site: demo
            location: B1-007
            quantity: 480
            occurred_at: "2026-03-02T08:20:00Z"
    conveyor_status:
      summary: The belt has stopped or started.
      payload: {$ref: ./conveyor_status.schema.json}
      examples:
        - payload: {type: conveyor_status, site: demo, running: false}
    location_defined:
      summary: A location is added, changed or retired.
      payload: {$ref: ./location_defined.schema.json}
      examples:
        - payload: {type: location_defined, location: B2-900, sku: S007, buffer: B2, quantity: 60}
        - payload: {type: location_defined, location: B1-007, retired: true}
    picker_defined:
      summary: A new picker signs on.
      payload: {$ref: ./picker_defined.schema.json}
      examples:
        - payload: {type: picker_defined, site: demo, picker: j.smith, buffers: [B1, B2]}

    pick:
      summary: One pick. The highest revision of a key stands; a finished key later gets a tombstone.
      payload: {$ref: ./pick.schema.json}
      bindings:
        kafka: {key: {type: string, description: The instruction_id.}, bindingVersion: 0.5.0}
      examples:
        - payload:
            type: pick
            site: demo
            instruction_id: i-17
            revision: 1
            state: open
            replaces: null
            wave_id: w-3
            container_id: c-9
            tote_id: null
            order_id: A-1001
            line: 1
            sku: S007
            quantity: 2
            picked_quantity: null
            location: B1-007
            buffer: B1
            picker: P1
            start_at: "2026-03-02T08:15:16Z"
            end_at: "2026-03-02T08:15:45Z"
            name: null
            barcodes: []
            picked_location: null
            handed_to: null
            cause: null
            line_id: null
            launched: true
            wanted_quantity: null
    release:
      summary: When a container leaves the depot, and where it stops.
      payload: {$ref: ./release.schema.json}
      bindings:
        kafka: {key: {type: string, description: The container_id.}, bindingVersion: 0.5.0}
      examples:
        - payload:
            type: release
            site: demo
            container_id: c-9
            revision: 1
            state: open
            order_id: A-1001
            part: 1
            parts: 1
            release_at: "2026-03-02T08:15:06Z"
            route: [B1]
    order_status:
      summary: Where an order stands, and what of it will not be picked.
      payload: {$ref: ./order_status.schema.json}
      bindings:
        kafka: {key: {type: string, description: <site>/<order_id>}, bindingVersion: 0.5.0}
      examples:
        - payload:
            type: order_status
            site: demo
            order_id: A-1003
            revision: 2
            state: released
            expected_at: "2026-03-02T08:17:20Z"
            late: false
            unplanned:
              - {order_id: A-1003, line: 2, sku: GIFT-WRAP, quantity: 1, reason: unknown_sku}
            stuck: false
            waiting_for: []
            picked: []
            awaited: []
            not_before: null
            notes: []
            hold: null
            attributes: {carrier: DHL}
    stock_alert:
      summary: A location to replenish or recount.
      payload: {$ref: ./stock_alert.schema.json}
      examples:
        - payload:
            type: stock_alert
            site: demo
            location: L017
            revision: 1
            sku: S041
            state: empty
            recount: false
            on_shelf: 0
            reserved: 0
            waiting_quantity: 12
            short_quantity: 0
            order_ids: [A-1002]
    outlook:
      summary: Which due times will be met, and the work that is left in each buffer.
      payload: {$ref: ./outlook.schema.json}
      examples:
        - payload:
            type: outlook
            site: demo
            revision: 12
            as_of: "2026-03-02T08:15:05Z"
            orders: 410
            late_orders: 6
            expected_at: "2026-03-02T09:12:40Z"
            cutoffs:
              - due_at: "2026-03-02T09:00:00Z"
                first_due_at: null
                orders: 410
                late_orders: 6
                expected_at: "2026-03-02T09:12:40Z"
                buffer: B2
                work_seconds: 5870
                blocked_orders: 0
            buffers:
              - {buffer: B1, work_seconds: 2510, pickers: 1, clear_at: "2026-03-02T08:56:55Z"}
              - {buffer: B2, work_seconds: 3360, pickers: 1, clear_at: "2026-03-02T09:11:05Z"}
    wave:
      summary: One solved wave.
      payload: {$ref: ./wave.schema.json}
      examples:
        - payload:
            type: wave
            site: demo
            wave_id: w-3
            closed_at: "2026-03-02T08:15:05Z"
            orders: 1
            planned_containers: 1
            frozen_containers: 0
            makespan_seconds: 40
            lower_bound_seconds: 40
            solve_seconds: 0.01
            method: auto
            fallback: false
            bottleneck: null
    rejected:
      summary: An input that was not taken, with its cause and its bytes.
      payload: {$ref: ./rejected.schema.json}
      examples:
        - payload:
            type: rejected
            site: null
            order_id: null
            reason: malformed
            detail: The value is not valid JSON.
            topic: opp.orders
            partition: 0
            offset: 41
            value_base64: eyJvcmRlcl9pZCI6
            value_truncated: false
