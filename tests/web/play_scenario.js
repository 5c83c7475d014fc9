// Plays a scenario's actions on the page's desk, with a station that has no network or screen.

async (actions) => {
  const { Desk } = await import("./board/static/picker-desk.js");
  const instructions = new Map();
  let [pending, rejected, reports] = [[], [], []];
  const station = {
    memory: {},
    list: { picker: "P1", buffers: ["B1"], available: true, confirmed: [] },
    pending: (type) => pending.filter((message) => message.type === type),
    rejected: () => rejected,
    say: (kind, text) => (station.memory.feedback = { kind, text }),
    report(type, fields) {
      const { instruction_id: id, quantity, sku, location, available } = fields;
      const words = {
        pick_started: ["start", id],
        pick_confirmed: ["confirm", id, quantity, sku ?? location],
        picker_status: [available ? "return" : fields.nothing_in_hand && "break"],
      };
      reports.push(words[type].join(" ").trim());
      pending.push({ type, ...fields });
    },
  };
  const desk = new Desk(station);

  function publish(changed) {
    for (const pick of changed) instructions.set(pick.instruction_id, pick);
    const all = [...instructions.values()].sort((a, b) => a.start_at.localeCompare(b.start_at));
    const own = (state) => all.filter((pick) => pick.picker === "P1" && pick.state === state);
    const stopOf = ({ state, picker, ...rest }) => ({
      ...rest,
      picker: state === "open" ? picker : null,
    });
    const others = all.filter(({ picker }) => picker !== "P1").map(stopOf);
    Object.assign(station.list, {
      picks: own("open"),
      done: own("done"),
      withdrawn: own("withdrawn"),
    });
    station.list.other_stops = others;
    const isBooked = (m) => m.quantity === instructions.get(m.instruction_id).picked_quantity;
    pending = pending.filter((message) => message.type !== "pick_confirmed" || !isBooked(message));
  }

  const buttons = {
    start: () => desk.start(),
    confirm: () => desk.confirm(),
    none: () => desk.dismiss(),
    short: () => desk.askForShort(),
    break: () => desk.setBreak(true),
    return: () => desk.setBreak(false),
  };
  const play = {
    planner: publish,
    rejects(id) {
      rejected = pending.filter((message) => message.instruction_id === id);
      pending = pending.filter((message) => message.instruction_id !== id);
      station.say("alarm", "NOT BOOKED");
    },
    scan: (code) => desk.scan(code),
    wait: (seconds) => (window.elapsedMs += seconds * 1000),
    choose: (id) => desk.choose(desk.picks.get(id)),
    correct: (id) =>
      desk.askForCorrection(desk.picks.done.find(({ pick }) => pick.instruction_id === id)),
    answer: (quantity) => desk.answer(quantity),
    do: (name) => buttons[name](),
  };
  return actions.map(([action, value]) => {
    reports = [];
    play[action](value);
    desk.update();
    const { kind, text } = station.memory.feedback ?? {};
    const chosen = desk.chosen?.instruction_id ?? null;
    return {
      reports,
      feedback: [kind, text],
      chosen,
      question: desk.withdrawn,
      prompt: Boolean(desk.prompt),
    };
  });
};
