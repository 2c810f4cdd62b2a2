import { type Fields, fieldOf, isFields, isList, type Value } from "./values.ts";

/** Stands for the position in the array that is being searched. */
const INDEX = Symbol("$index");

/** The path that a `$ref` names. */
export type Reference = readonly (string | number | typeof INDEX)[];

const STEP = /(?:^|\.)([^.[\]*]+)|\[(\d+|\$index)\]|\["([^"]*)"\]|\['([^']*)'\]/gy;

/** Reads `a.b[0]`, `a[$index].b` and `a["b.c"]`. Undefined for anything else: no wildcard, no expression. */
export function parseReference(text: string): Reference | undefined {
  const path = text.replace(/^\$(\.|(?=\[))/, "");
  const steps = [...path.matchAll(STEP)];
  if (steps.length === 0 || steps.map(([step]) => step).join("") !== path) return undefined;
  return steps.map(([, name, index, doubleQuoted, singleQuoted]) => {
    if (index !== undefined) return index === "$index" ? INDEX : Number(index);
    return name ?? doubleQuoted ?? singleQuoted ?? "";
  });
}

/** `indexes` are the positions in the arrays being searched, outermost first. A path that leads nowhere gives null. */
export function resolve(reference: Reference, document: Fields, indexes: readonly number[]): Value {
  let value: Value | undefined = document;
  let depth = 0;
  for (const step of reference) {
    const key = step === INDEX ? indexes[depth++] : step;
    if (key === undefined) return null;
    if (isList(value)) value = value[Number(key)];
    else value = isFields(value) ? fieldOf(value, String(key)) : undefined;
  }
  return value ?? null;
}
