import { OPERATORS, type Operator } from "./operators.ts";
import { parseReference, type Reference } from "./reference.ts";
import { fieldOf, isFields, isList, isScalar, type Scalar, type Value } from "./values.ts";

/** What a filter can look at. */
const SECTIONS = ["method", "path", "query", "headers", "body", "event"];
const LOGIC = ["$or", "$and", "$not"];

/** A checked piece of a filter. */
export interface Pattern {
  /** As the user wrote it. */
  readonly source: Value;
  /** The field it is about, such as `["body", "user", "id"]`. */
  readonly field: readonly string[];
  readonly scalar?: Scalar;
  readonly items?: readonly Pattern[];
  readonly or?: readonly Pattern[];
  readonly and?: readonly Pattern[];
  readonly not?: Pattern;
  readonly reference?: Reference;
  readonly tests: readonly Test[];
  readonly fields: readonly (readonly [name: string, pattern: Pattern])[];
}

export interface Test {
  readonly name: string;
  readonly operator: Operator;
  readonly operand: Value;
  /** Where the operand is to be found instead. */
  readonly reference?: Reference;
}

export class FilterError extends Error {
  /** `path` leads to the mistake within the filter, and is empty when the whole is wrong. */
  constructor(
    readonly path: readonly string[],
    readonly problem: string,
  ) {
    super(path.length > 0 ? `${path.join(".")}: ${problem}` : problem);
  }
}

interface Place {
  readonly path: readonly string[];
  readonly field: readonly string[];
  /** Directly inside `$or`, `$and` or `$not`. */
  readonly isBranch: boolean;
  /** Gathers the sections that the filter looks at. */
  readonly sections: Set<string>;
}

/** Throws `FilterError`, also for what simple-json-match takes and then ignores or can never match. */
export function compilePattern(source: Value): { pattern: Pattern; sections: ReadonlySet<string> } {
  const sections = new Set<string>();
  return { pattern: compile(source, { path: [], field: [], isBranch: false, sections }), sections };
}

function compile(source: Value, place: Place): Pattern {
  const { path, field } = place;
  const bare = { source, field, tests: [], fields: [] };
  if (field.length === 0 && !isFields(source)) throw new FilterError(path, "must be an object");
  if (place.isBranch && source === null) throw new FilterError(path, 'write {"$eq": null} here');
  if (isScalar(source)) return { ...bare, scalar: source };
  if (isList(source)) {
    const items = source.map((item, at) => compile(item, { ...place, path: [...path, `${at}`], isBranch: false }));
    return { ...bare, items, fields: items.map((item, at) => [`${at}`, item]) };
  }

  const keys = Object.keys(source);
  for (const key of keys) checkKey(key, keys, place);
  const entries = Object.entries(source);
  const inside = (...steps: string[]): Place => ({ ...place, path: [...path, ...steps], isBranch: true });
  const branches = (key: string) => {
    const list = fieldOf(source, key);
    if (list === undefined) return undefined;
    if (!isList(list)) throw new FilterError([...path, key], "takes a list of patterns");
    return list.map((branch, at) => compile(branch, inside(key, `${at}`)));
  };
  const not = fieldOf(source, "$not");
  if (not !== undefined && !not) throw new FilterError([...path, "$not"], "takes a pattern; for one value, use $neq");
  return {
    ...bare,
    or: branches("$or"),
    and: branches("$and"),
    not: not === undefined ? undefined : compile(not, inside("$not")),
    reference: referenceIn(source, place),
    tests: entries.flatMap(([key, operand]) => compileTest(key, operand, { ...place, path: [...path, key] })),
    fields: entries.filter(([key]) => isFieldName(key)).map(([key, inner]) => compileField(key, inner, place)),
  };
}

/** A field whose own name starts with a dollar sign is written with two. */
function isFieldName(key: string): boolean {
  return !key.startsWith("$") || key.startsWith("$$");
}

function checkKey(key: string, keys: readonly string[], { path, field, isBranch }: Place): void {
  const refuse = (problem: string) => new FilterError([...path, key], problem);
  if (field.length === 0 && !SECTIONS.includes(key) && !LOGIC.includes(key)) {
    throw refuse(`unknown key; a filter looks at ${SECTIONS.join(", ")}`);
  }
  if (isFieldName(key)) return;
  const known = [...OPERATORS.keys(), ...LOGIC, "$ref"];
  if (!known.includes(key)) throw refuse(`unknown operator; there are ${known.join(", ")}`);
  const standsAlone = key === "$ref" || (key === "$or" && field.length > 1 && !isBranch);
  const other = keys.find((name) => name !== key && (standsAlone || (OPERATORS.has(key) && !OPERATORS.has(name))));
  if (other !== undefined) throw refuse(`cannot stand beside ${other}; give each its own entry in an $and further up`);
}

function compileField(key: string, source: Value, place: Place): [string, Pattern] {
  const name = spelling(place.field, key.startsWith("$$") ? key.slice(1) : key);
  if (place.field.length === 0) place.sections.add(name);
  const inner = { ...place, path: [...place.path, key], field: [...place.field, name], isBranch: false };
  return [name, compile(source, inner)];
}

function spelling(parent: Reference, name: string): string {
  return parent.length === 1 && parent[0] === "headers" ? name.toLowerCase() : name;
}

function compileTest(name: string, operand: Value, place: Place): Test[] {
  const operator = OPERATORS.get(name);
  if (!operator) return [];
  const reference = referenceIn(operand, place);
  if (!reference && !operator.accepts(operand)) throw new FilterError(place.path, `takes ${operator.takes}`);
  return [{ name, operator, operand, reference }];
}

/** A path that starts with no section is within the pattern's own, which is how Hookdeck's filters are written. */
function referenceIn(source: Value, place: Place): Reference | undefined {
  const text = isFields(source) ? fieldOf(source, "$ref") : undefined;
  if (text === undefined) return undefined;
  const path = [...place.path, "$ref"];
  if (place.isBranch) throw new FilterError(path, "must be under a field; move the $or, $and or $not above that field");
  const steps = typeof text === "string" ? parseReference(text) : undefined;
  if (!steps) throw new FilterError(path, "takes a path such as body.items[0].id");
  const whole = SECTIONS.some((section) => section === steps[0]) ? steps : [...place.field.slice(0, 1), ...steps];
  place.sections.add(String(whole[0]));
  return whole.map((step, at) => (typeof step === "string" ? spelling(whole.slice(0, at), step) : step));
}
