// Gives a page the test's clock. Its timers fire only in `advance`, which ends once the page has
// had the answers to all that it asked for.
{
  const startedAt = Date.now();
  const [realFetch, timers] = [fetch, new Map()];
  let [elapsed, lastTimer, underWay] = [0, 0, 0];

  Date.now = () => startedAt + elapsed;
  performance.now = () => elapsed;
  window.setTimeout = (run, ms = 0) =>
    timers.set(++lastTimer, { run, at: elapsed + ms }) && lastTimer;
  window.clearTimeout = (id) => timers.delete(id);
  window.fetch = async (...request) => {
    underWay += 1;
    try {
      const response = await realFetch(...request);
      const text = await response.text();
      return Object.assign(response, { json: async () => JSON.parse(text) });
    } finally {
      underWay -= 1;
      answered();
    }
  };

  let answered = () => {};
  const nextTask = () => scheduler.postTask(() => {});

  window.advance = async (ms) => {
    elapsed += ms;
    for (const [id, { run, at }] of [...timers]) if (at <= elapsed && timers.delete(id)) run();
    for (await nextTask(); underWay > 0; await nextTask()) {
      await new Promise((resolve) => (answered = resolve));
    }
  };
}
