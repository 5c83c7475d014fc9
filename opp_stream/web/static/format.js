// Numbers and times as people read them.

export const count = (number) => number.toLocaleString("en");

export const counted = (number, noun) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;

export function duration(seconds) {
  const whole = Math.round(seconds);
  const padded = (number) => String(number).padStart(2, "0");
  if (whole < 60) return `${whole} s`;
  if (whole < 3600) return `${Math.floor(whole / 60)} min ${padded(whole % 60)} s`;
  return `${Math.floor(whole / 3600)} h ${padded(Math.floor(whole / 60) % 60)} min`;
}

/** To the minute, for a forecast. */
export function roughly(seconds) {
  const minutes = Math.round(seconds / 60);
  if (minutes === 0) return seconds > 0 ? "<1 min" : "0 min";
  return minutes < 60 ? `${minutes} min` : duration(minutes * 60);
}

const clocks = new Map();
const days = new Map();

/** A function from an instant to HH:MM:SS in a zone. */
export function clockIn(timeZone) {
  if (!clocks.has(timeZone)) clocks.set(timeZone, timeFormat(timeZone));
  return (instant) => clocks.get(timeZone).format(instant * 1000);
}

/** HH:MM in the site's zone, with the day if that is not today. */
export function timeOrDay(instant, { now, timezone }) {
  const time = clockIn(timezone)(instant).slice(0, 5);
  if (!days.has(timezone)) days.set(timezone, dayFormat(timezone));
  const [day, today] = [instant, now].map((each) => days.get(timezone).format(each * 1000));
  return day === today ? time : `${day} ${time}`;
}

/** As `timeOrDay`, for what is still to come. The minute that has begun would read as past. */
export const comingTime = (instant, picture) =>
  timeOrDay(Math.max(instant, 60 * Math.ceil(picture.now / 60)), picture);

function dayFormat(zone) {
  const { timeZone } = timeFormat(zone).resolvedOptions();
  return new Intl.DateTimeFormat("en-GB", { day: "numeric", month: "short", timeZone });
}

function timeFormat(timeZone) {
  try {
    return new Intl.DateTimeFormat("en-GB", { timeStyle: "medium", timeZone });
  } catch {
    // The browser may not know a zone that the worker knows.
    return new Intl.DateTimeFormat("en-GB", { timeStyle: "long", timeZone: "UTC" });
  }
}
