// Between the text in a box and the value of a setting. Nothing is judged here: text that fits no form is
// passed on as it is, and the real validation says what is wrong with it.

const NUMBER = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;
const THOUSANDS = /^[1-9]\d{0,2}(,\d{3})+(\.\d+)?$/;
const SPAN = /^(\d{4})\s*(?:-|\u2013|to)\s*(\d{4})$/;

export const isTable = (value) => value?.constructor === Object;

/** `names` are whole names, which may hold commas. "5%" stays text where `form.share` is false. */
export function parsed(typed, form, names = []) {
  const text = typed.trim();
  if (!text) return undefined;
  if (/^[[{]/.test(text) && (form.entries || form.pairs || form.takes.length !== 1)) {
    try {
      return JSON.parse(text);
    } catch {
      return text;
    }
  }
  if (form.pairs && text.includes(":")) return pairs(text, form);
  const isSingle = form.takes.length || form.choices.includes(text);
  if (!form.entries || (isSingle && (names.includes(text) || !/[,;]/.test(text)))) return single(text, form);
  const list = entries(text, { ...form.entries, share: form.share }, names);
  const fits = form.entries.takes.includes("text") || list.every((entry) => typeof entry !== "string");
  return fits || !form.takes.includes("text") ? list : text;
}

function single(text, form) {
  const figures = THOUSANDS.test(text) ? text.replaceAll(",", "") : form.share === false ? text : text.replace(/^([-+]?[\d.]+)\s*%$/, "$1e-2");
  const number = Number(figures);
  const isExact = Number.isFinite(number) && (!Number.isInteger(number) || Number.isSafeInteger(number));
  if (form.takes.includes("number") && NUMBER.test(figures) && isExact) return number;
  if (form.takes.includes("boolean") && /^(true|false)$/.test(text)) return text === "true";
  return text;
}

function entries(text, form, names) {
  const nested = form.entries && (text.includes(";") || !(form.takes.length || form.choices.length));
  // In "500, 1,000" and "1,500" a comma marks thousands, and in "200,400" it does not.
  const comma = /, |^\d,\d{3}$|,0\d\d\b/.test(text) && form.takes.includes("number") ? /,(?!\d{3}\b)/ : ",";
  const parts = text.split(text.includes(";") ? ";" : nested ? /$^/ : comma).map((part) => part.trim());
  return parts.filter(Boolean).flatMap((part) => {
    if (nested) return [form.choices.includes(part) ? part : entries(part, { ...form.entries, share: form.share }, names)];
    const [, first, last] = (form.whole && !form.takes.includes("text") && part.match(SPAN)) || [];
    if (last > first && last - first < 200) return Array.from({ length: last - first + 1 }, (_, i) => +first + i);
    return [single(part, form)];
  });
}

function pairs(text, form) {
  const split = text.split(text.includes(";") ? ";" : /,(?!\d{3}\b)/).map((pair) => pair.match(/^(.*):(.*)$/));
  if (split.includes(null)) return text;
  return Object.fromEntries(split.map(([, name, value]) => [name.trim(), single(value.trim(), form)]));
}

/** Any value, to read and not to edit. */
export function summed(value) {
  if (!isTable(value) || value.distribution) return worded(value);
  return Object.entries(value).map(([name, entry]) => `${name}: ${isTable(entry) ? `(${summed(entry)})` : summed(entry)}`).join(", ");
}

export function worded(value, form = {}) {
  if (value == null || (isTable(value) && !Object.keys(value).length)) return "";
  const isPlain = (entry) => typeof entry !== "object";
  const joined = (texts) => texts.join(texts.some((text) => String(text).includes(",")) ? "; " : ", ");
  if (Array.isArray(value) && value.every(isPlain)) return joined(value);
  if (Array.isArray(value) && value.every((row) => Array.isArray(row) && row.every(isPlain))) {
    return value.map((row) => row.join(", ")).join("; ") + (value.length === 1 ? ";" : "");
  }
  if (Array.isArray(value) && form.entries) {
    const text = value.map((entry) => [entry].flat().join(", ")).join("; ");
    if (JSON.stringify(parsed(text, form)) === JSON.stringify(value)) return text;
  }
  if (isTable(value) && value.distribution) {
    return value.sd ? `${value.mean} (SD ${value.sd})` : `${value.min ?? value.mean} to ${value.max ?? "?"}`;
  }
  if (isTable(value) && form.pairs && Object.values(value).every(isPlain)) {
    return joined(Object.entries(value).map(([name, entry]) => `${name}: ${entry}`));
  }
  return isPlain(value) ? String(value) : JSON.stringify(value);
}

/** One place in the content, to read and write. `short` is the key that a bare word stands for. */
export class Place {
  constructor(path, get, set) {
    Object.assign(this, { path, get, set });
  }

  at(step, short) {
    const holder = () => {
      const value = this.get();
      return value == null || typeof value === "object" ? value : { [short]: value };
    };
    return new Place(
      [...this.path, step],
      () => (holder() && Object.hasOwn(holder(), step) ? holder()[step] : undefined),
      (value) => {
        const isList = typeof step === "number";
        const next = isList ? [...(holder() ?? [])] : { ...holder() };
        if (value === undefined && !isList) delete next[step];
        else next[step] = value;
        this.set(next);
      },
    );
  }

  /** The same place, where a table or list that is left empty is removed. */
  tidy() {
    const isEmpty = (value) => value && typeof value === "object" && Object.values(value).every((v) => v == null);
    return new Place(this.path, this.get, (value) => this.set(isEmpty(value) ? undefined : value));
  }
}
