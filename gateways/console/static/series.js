// Option series by the names that traders use: ACME300621C00047500 is ACME Jun21'30 47.5 Call.

const MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
const OSI = /\b([A-Z][A-Z0-9.]{0,5}?) *(\d\d(?:0[1-9]|1[0-2])\d\d)([CP])(\d{8})\b/g;
const NAME = /^(\S+) +([a-z]{3}) *(\d\d?)[' ]+(\d\d) +([\d.]+) *(c|p)(?:all|ut)?$/i;

// From YYMMDD or YYYYMMDD.
export function expiryName(digits) {
  const [year, month, day] = String(digits).slice(-6).match(/../g);
  return `${MONTHS[month - 1]}${day}'${year}`;
}

// Names each series in a text. Other symbols stay as they are.
export const named = (text) =>
  String(text ?? "").replace(OSI, (_, root, expiry, kind, strike) =>
    [root, expiryName(expiry), strike / 1000, kind === "C" ? "Call" : "Put"].join(" "),
  );

// For a button, beside which the whole name is in sight.
export const shortName = (symbol) => (named(symbol) === symbol ? symbol : named(symbol).split(" ").slice(-2).join(" "));

export function symbolNamed(text) {
  const [, root, month, day, year, strike, kind] = text.match(NAME) ?? [];
  const number = MONTHS.findIndex((each) => each.toLowerCase() === month?.toLowerCase()) + 1;
  if (!number) return text.toUpperCase();
  const digits = (value, count) => String(value).padStart(count, "0");
  return `${root}${year}${digits(number, 2)}${digits(day, 2)}${kind}${digits(Math.round(strike * 1000), 8)}`.toUpperCase();
}
