import { any } from "./any.ts";
import type { Provider } from "./provider.ts";
import { sendgrid } from "./sendgrid.ts";

/** By the code in the webhook URL. */
export const PROVIDERS: ReadonlyMap<string, Provider> = new Map(
  [sendgrid, any].map((provider) => [provider.code, provider]),
);
