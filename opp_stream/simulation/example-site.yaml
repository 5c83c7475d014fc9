# One conveyor loop. Times are seconds, to 0.1 s. A limit left out or null is no limit.

site: demo                   # goes into topic names: letters, digits, - and _
timezone: UTC                # for times written without an offset, e.g. Europe/Warsaw

conveyor:
  loop_seconds: 110          # one full lap
  exit_seconds: 70           # from the depot to the exit
  max_containers: 18         # between release and exit
  release_gap_seconds: 2     # the least time between two releases

containers:
  max_lines: null            # picks in one container; a larger order takes several

# Pick stations: the ride from the depot and, as `capacity`, the containers each can hold.
buffers:
  - {id: B1, travel_seconds: 10, capacity: 3}
  - {id: B2, travel_seconds: 20, capacity: 3}
  - {id: B3, travel_seconds: 30, capacity: 3}
  - {id: B4, travel_seconds: 40, capacity: 3}
  - {id: B5, travel_seconds: 50, capacity: 3}
  - {id: B6, travel_seconds: 60, capacity: 3}

# A picker may serve several buffers, and a buffer may have several pickers.
pickers:
  - {id: P1, buffers: [B1]}
  - {id: P2, buffers: [B2]}
  - {id: P3, buffers: [B3]}
  - {id: P4, buffers: [B4]}
  - {id: P5, buffers: [B5]}
  - {id: P6, buffers: [B6]}

# A pick takes line_seconds + unit_seconds x quantity, unless its line has pick_seconds.
pick_time: {line_seconds: 25, unit_seconds: 2}

waves:
  window_seconds: 5          # a wave closes this long after its first order,
  max_orders: 200            # or when it has this many
  solve_seconds: 1           # time for the solver, each wave
  freeze_seconds: 10         # a container is fixed at most this long before its release

feedback: confirm            # confirm: terminals report each pick; none: follow the clock

# Where each product lies. `quantity` is the opening stock; without it a location never runs out.
# This can also be the path of a CSV or xlsx file with these columns: `locations: stock.csv`.
locations:
  - {id: B1-000, sku: S000, buffer: B1}
  - {id: B1-001, sku: S001, buffer: B1}
  - {id: B1-002, sku: S002, buffer: B1}
  - {id: B1-003, sku: S003, buffer: B1}
  - {id: B1-004, sku: S004, buffer: B1}
  - {id: B1-005, sku: S005, buffer: B1}
  - {id: B1-006, sku: S006, buffer: B1}
  - {id: B1-007, sku: S007, buffer: B1}
  - {id: B4-007, sku: S007, buffer: B4}
  - {id: B3-007, sku: S007, buffer: B3}
  - {id: B1-008, sku: S008, buffer: B1}
  - {id: B2-008, sku: S008, buffer: B2}
  - {id: B6-008, sku: S008, buffer: B6}
  - {id: B1-009, sku: S009, buffer: B1}
  - {id: B6-009, sku: S009, buffer: B6}
  - {id: B1-010, sku: S010, buffer: B1}
  - {id: B2-010, sku: S010, buffer: B2}
  - {id: B1-011, sku: S011, buffer: B1}
  - {id: B1-012, sku: S012, buffer: B1}
  - {id: B1-013, sku: S013, buffer: B1}
  - {id: B5-013, sku: S013, buffer: B5}
  - {id: B1-014, sku: S014, buffer: B1}
  - {id: B1-015, sku: S015, buffer: B1}
  - {id: B4-015, sku: S015, buffer: B4}
  - {id: B1-016, sku: S016, buffer: B1}
  - {id: B1-017, sku: S017, buffer: B1}
  - {id: B5-017, sku: S017, buffer: B5}
  - {id: B2-017, sku: S017, buffer: B2}
  - {id: B1-018, sku: S018, buffer: B1}
  - {id: B1-019, sku: S019, buffer: B1}
  - {id: B2-020, sku: S020, buffer: B2}
  - {id: B4-020, sku: S020, buffer: B4}
  - {id: B2-021, sku: S021, buffer: B2}
  - {id: B2-022, sku: S022, buffer: B2}
  - {id: B2-023, sku: S023, buffer: B2}
  - {id: B5-023, sku: S023, buffer: B5}
  - {id: B2-024, sku: S024, buffer: B2}
  - {id: B2-025, sku: S025, buffer: B2}
  - {id: B2-026, sku: S026, buffer: B2}
  - {id: B2-027, sku: S027, buffer: B2}
  - {id: B2-028, sku: S028, buffer: B2}
  - {id: B2-029, sku: S029, buffer: B2}
  - {id: B2-030, sku: S030, buffer: B2}
  - {id: B2-031, sku: S031, buffer: B2}
  - {id: B2-032, sku: S032, buffer: B2}
  - {id: B2-033, sku: S033, buffer: B2}
  - {id: B2-034, sku: S034, buffer: B2}
  - {id: B2-035, sku: S035, buffer: B2}
  - {id: B2-036, sku: S036, buffer: B2}
  - {id: B2-037, sku: S037, buffer: B2}
  - {id: B3-037, sku: S037, buffer: B3}
  - {id: B2-038, sku: S038, buffer: B2}
  - {id: B2-039, sku: S039, buffer: B2}
  - {id: B3-040, sku: S040, buffer: B3}
  - {id: B3-041, sku: S041, buffer: B3}
  - {id: B3-042, sku: S042, buffer: B3}
  - {id: B5-042, sku: S042, buffer: B5}
  - {id: B3-043, sku: S043, buffer: B3}
  - {id: B3-044, sku: S044, buffer: B3}
  - {id: B3-045, sku: S045, buffer: B3}
  - {id: B2-045, sku: S045, buffer: B2}
  - {id: B3-046, sku: S046, buffer: B3}
  - {id: B3-047, sku: S047, buffer: B3}
  - {id: B3-048, sku: S048, buffer: B3}
  - {id: B3-049, sku: S049, buffer: B3}
  - {id: B3-050, sku: S050, buffer: B3}
  - {id: B3-051, sku: S051, buffer: B3}
  - {id: B4-051, sku: S051, buffer: B4}
  - {id: B1-051, sku: S051, buffer: B1}
  - {id: B3-052, sku: S052, buffer: B3}
  - {id: B3-053, sku: S053, buffer: B3}
  - {id: B3-054, sku: S054, buffer: B3}
  - {id: B6-054, sku: S054, buffer: B6}
  - {id: B3-055, sku: S055, buffer: B3}
  - {id: B3-056, sku: S056, buffer: B3}
  - {id: B5-056, sku: S056, buffer: B5}
  - {id: B1-056, sku: S056, buffer: B1}
  - {id: B3-057, sku: S057, buffer: B3}
  - {id: B3-058, sku: S058, buffer: B3}
  - {id: B3-059, sku: S059, buffer: B3}
  - {id: B4-060, sku: S060, buffer: B4}
  - {id: B4-061, sku: S061, buffer: B4}
  - {id: B4-062, sku: S062, buffer: B4}
  - {id: B4-063, sku: S063, buffer: B4}
  - {id: B4-064, sku: S064, buffer: B4}
  - {id: B5-064, sku: S064, buffer: B5}
  - {id: B1-064, sku: S064, buffer: B1}
  - {id: B4-065, sku: S065, buffer: B4}
  - {id: B4-066, sku: S066, buffer: B4}
  - {id: B4-067, sku: S067, buffer: B4}
  - {id: B4-068, sku: S068, buffer: B4}
  - {id: B4-069, sku: S069, buffer: B4}
  - {id: B6-069, sku: S069, buffer: B6}
  - {id: B4-070, sku: S070, buffer: B4}
  - {id: B2-070, sku: S070, buffer: B2}
  - {id: B4-071, sku: S071, buffer: B4}
  - {id: B4-072, sku: S072, buffer: B4}
  - {id: B4-073, sku: S073, buffer: B4}
  - {id: B5-073, sku: S073, buffer: B5}
  - {id: B4-074, sku: S074, buffer: B4}
  - {id: B4-075, sku: S075, buffer: B4}
  - {id: B3-075, sku: S075, buffer: B3}
  - {id: B4-076, sku: S076, buffer: B4}
  - {id: B4-077, sku: S077, buffer: B4}
  - {id: B4-078, sku: S078, buffer: B4}
  - {id: B4-079, sku: S079, buffer: B4}
  - {id: B5-080, sku: S080, buffer: B5}
  - {id: B5-081, sku: S081, buffer: B5}
  - {id: B5-082, sku: S082, buffer: B5}
  - {id: B5-083, sku: S083, buffer: B5}
  - {id: B1-083, sku: S083, buffer: B1}
  - {id: B4-083, sku: S083, buffer: B4}
  - {id: B5-084, sku: S084, buffer: B5}
  - {id: B1-084, sku: S084, buffer: B1}
  - {id: B6-084, sku: S084, buffer: B6}
  - {id: B5-085, sku: S085, buffer: B5}
  - {id: B6-085, sku: S085, buffer: B6}
  - {id: B5-086, sku: S086, buffer: B5}
  - {id: B5-087, sku: S087, buffer: B5}
  - {id: B1-087, sku: S087, buffer: B1}
  - {id: B2-087, sku: S087, buffer: B2}
  - {id: B5-088, sku: S088, buffer: B5}
  - {id: B3-088, sku: S088, buffer: B3}
  - {id: B5-089, sku: S089, buffer: B5}
  - {id: B3-089, sku: S089, buffer: B3}
  - {id: B5-090, sku: S090, buffer: B5}
  - {id: B5-091, sku: S091, buffer: B5}
  - {id: B6-091, sku: S091, buffer: B6}
  - {id: B5-092, sku: S092, buffer: B5}
  - {id: B5-093, sku: S093, buffer: B5}
  - {id: B2-093, sku: S093, buffer: B2}
  - {id: B5-094, sku: S094, buffer: B5}
  - {id: B5-095, sku: S095, buffer: B5}
  - {id: B5-096, sku: S096, buffer: B5}
  - {id: B5-097, sku: S097, buffer: B5}
  - {id: B5-098, sku: S098, buffer: B5}
  - {id: B2-098, sku: S098, buffer: B2}
  - {id: B4-098, sku: S098, buffer: B4}
  - {id: B5-099, sku: S099, buffer: B5}
  - {id: B6-100, sku: S100, buffer: B6}
  - {id: B5-100, sku: S100, buffer: B5}
  - {id: B4-100, sku: S100, buffer: B4}
  - {id: B6-101, sku: S101, buffer: B6}
  - {id: B4-101, sku: S101, buffer: B4}
  - {id: B6-102, sku: S102, buffer: B6}
  - {id: B2-102, sku: S102, buffer: B2}
  - {id: B6-103, sku: S103, buffer: B6}
  - {id: B6-104, sku: S104, buffer: B6}
  - {id: B6-105, sku: S105, buffer: B6}
  - {id: B6-106, sku: S106, buffer: B6}
  - {id: B6-107, sku: S107, buffer: B6}
  - {id: B6-108, sku: S108, buffer: B6}
  - {id: B6-109, sku: S109, buffer: B6}
  - {id: B6-110, sku: S110, buffer: B6}
  - {id: B6-111, sku: S111, buffer: B6}
  - {id: B1-111, sku: S111, buffer: B1}
  - {id: B4-111, sku: S111, buffer: B4}
  - {id: B6-112, sku: S112, buffer: B6}
  - {id: B3-112, sku: S112, buffer: B3}
  - {id: B6-113, sku: S113, buffer: B6}
  - {id: B6-114, sku: S114, buffer: B6}
  - {id: B6-115, sku: S115, buffer: B6}
  - {id: B6-116, sku: S116, buffer: B6}
  - {id: B6-117, sku: S117, buffer: B6}
  - {id: B4-117, sku: S117, buffer: B4}
  - {id: B1-117, sku: S117, buffer: B1}
  - {id: B6-118, sku: S118, buffer: B6}
  - {id: B6-119, sku: S119, buffer: B6}

# What a line does when its stock is missing.
stock:
  wait_seconds: 14400
