import { LIMITS } from "../../shared/limits.ts";
import { TOPICS } from "../../shared/topics.ts";

/** Every variable that the Worker reads. docs/ingress.md describes each. */
export const VARIABLES = [
  "SIMPLE_HASH_PASSWORD",
  "GCP_SERVICE_ACCOUNT_KEY",
  "PROJECT_ID",
  "PUBSUB_EMULATOR_HOST",
  "OUT_QUEUE_TOPIC_ID",
  "BLOCKED_USER_IDS",
  "MAX_BODY_BYTES",
  "PUBLIC_URL",
  "SCALE_TO_ZERO",
  "WAKE_FANOUT_TOPIC_ID",
] as const;

type Name = (typeof VARIABLES)[number];

/** wrangler.toml may give a number, a boolean or a list where the environment would give text. */
export type Variables = Readonly<Partial<Record<Name, unknown>>>;

export interface Settings {
  readonly password: string;
  readonly projectId: string;
  readonly pubsub: { readonly emulatorHost: string } | { readonly keyFile: string };
  readonly topic: string;
  readonly wakeTopic: string;
  readonly blockedIds: readonly number[];
  readonly maxBodyBytes: number;
  readonly publicUrl: string | undefined;
  readonly scaleToZero: boolean;
}

/** Names the variable and never its value, so it is safe to log. */
export class SettingError extends Error {
  constructor(name: Name, fault: string) {
    super(`${name} ${fault}.`);
  }
}

/** As in the services, values are trimmed and an empty one counts as unset. */
export function readSettings(variables: Variables): Settings {
  const text = (name: Name): string | undefined => String(variables[name] ?? "").trim() || undefined;
  const unset = (name: Name): never => {
    throw new SettingError(name, "is not set");
  };
  const checked = (name: Name, isValid: (value: string) => boolean, expected: string): string | undefined => {
    const value = text(name);
    if (value === undefined || isValid(value)) return value;
    throw new SettingError(name, `must be ${expected}`);
  };

  const emulatorHost = checked("PUBSUB_EMULATOR_HOST", matches(/^[^/\s]+:\d+$/), "HOST:PORT");
  const blocked = checked("BLOCKED_USER_IDS", matches(/^[\d\s,]+$/), "a list of whole numbers");
  const maxBodyBytes = checked("MAX_BODY_BYTES", isBodySize, `a whole number from 1 to ${LIMITS.highestBodyBytes}`);
  const topic = (name: Name) => checked(name, isPubsubId, "a Pub/Sub id, without its project");
  return {
    password: text("SIMPLE_HASH_PASSWORD") ?? unset("SIMPLE_HASH_PASSWORD"),
    projectId: checked("PROJECT_ID", matches(/^\w[\w.:-]*$/), "a Google Cloud project's id") ?? unset("PROJECT_ID"),
    pubsub: emulatorHost
      ? { emulatorHost }
      : { keyFile: text("GCP_SERVICE_ACCOUNT_KEY") ?? unset("GCP_SERVICE_ACCOUNT_KEY") },
    topic: topic("OUT_QUEUE_TOPIC_ID") ?? TOPICS.inbound,
    wakeTopic: topic("WAKE_FANOUT_TOPIC_ID") ?? TOPICS.wakeFanout,
    blockedIds: blocked?.match(/\d+/g)?.map(Number) ?? [],
    maxBodyBytes: Number(maxBodyBytes ?? LIMITS.bodyBytes),
    publicUrl: checked("PUBLIC_URL", isHttpUrl, "an http or https URL")?.replace(/\/+$/, ""),
    scaleToZero: checked("SCALE_TO_ZERO", matches(/^(true|false)$/), "true or false") === "true",
  };
}

function matches(pattern: RegExp): (value: string) => boolean {
  return (value) => pattern.test(value);
}

function isPubsubId(value: string): boolean {
  return /^(?!goog)[a-zA-Z][\w.~+%-]{2,254}$/.test(value);
}

function isBodySize(value: string): boolean {
  return /^\d+$/.test(value) && Number(value) >= 1 && Number(value) <= LIMITS.highestBodyBytes;
}

function isHttpUrl(value: string): boolean {
  return /^https?:\/\/[^\s?#]+$/i.test(value) && URL.canParse(value);
}
