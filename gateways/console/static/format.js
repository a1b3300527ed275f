// Numbers and times as a trader reads them. Prices stay the exchange's strings; floats only place and compare them.

const newYork = (options) => new Intl.DateTimeFormat("sv-SE", { timeZone: "America/New_York", ...options });
const SECONDS = newYork({ timeStyle: "medium" });
const DATE = newYork({ dateStyle: "short" });

export const count = (number) => (number == null ? "" : number.toLocaleString("en-US"));
export const time = (ms) => SECONDS.format(ms);
export const date = (ms) => DATE.format(ms);
export const preciseTime = (ms) => `${time(ms)}.${String(ms % 1000).padStart(3, "0")}`;
export const sideTone = (side) => (side === "buy" ? "buy" : "sell");
export const places = (...prices) => Math.max(2, ...prices.map((price) => price?.split(".")[1]?.length ?? 0));

// A column of prices lines up only if they all have the same number of places.
export const padded = (price, width) => (price ? price.padEnd(price.indexOf(".") + 1 + width, "0") : "");
