import { type Header, headerValue } from "../../shared/webhook.ts";
import type { Claim } from "../ledger/claim-deliveries.ts";
import type { Account, Cargo, Destination } from "../model.ts";

/** These belong to the connection that the request came on, or to whoever carried it here. */
const OF_THE_WAY_IN =
  /^(connection|keep-alive|proxy-(authenticate|authorization|connection)|te|trailers?|transfer-encoding|upgrade|http2-settings|host|expect|content-length|cdn-loop|cf-.*)$/;

const OURS = /^(x-forwarder-.*|x-forwarded-(by|for))$/;

/** `headers`, with `winners` in place of any of the same name. */
export function override(headers: readonly Header[], winners: readonly Header[]): Header[] {
  const taken = (name: string) =>
    winners.some(([winner]) => winner.length === name.length && winner.toLowerCase() === name.toLowerCase());
  return [...headers.filter(([name]) => !taken(name)), ...winners];
}

/** The sender's end-to-end headers, in their order and spelling. */
function passedOn(headers: readonly Header[], { signing }: Destination): Header[] {
  const hopByHop = headerValue(headers, "connection")
    ?.toLowerCase()
    .split(/\s*,\s*/);
  const passed: Header[] = [];
  for (const header of headers) {
    const name = header[0].toLowerCase();
    if (OF_THE_WAY_IN.test(name) || OURS.test(name) || hopByHop?.includes(name)) continue;
    passed.push(signing === "standard" && name.startsWith("webhook-") ? [`x-original-${name}`, header[1]] : header);
  }
  return passed;
}

/** The destination's own headers, which are secret. */
export function ownHeaders({ headers }: Destination, authorization: string | undefined): Header[] {
  const allowed = headers.filter(([name]) => !OF_THE_WAY_IN.test(name.toLowerCase()) && !OURS.test(name.toLowerCase()));
  return authorization ? override([["Authorization", authorization]], allowed) : allowed;
}

export interface Addressed {
  readonly claim: Claim;
  readonly account: Account;
  readonly destination: Destination;
  readonly cargo: Cargo;
}

/** Every header of an attempt but its signature. */
export function unsignedHeaders({ claim, account, destination, cargo }: Addressed, own: readonly Header[]): Header[] {
  const passed = passedOn(cargo.headers, destination);
  const via = headerValue(cargo.headers, "x-forwarder-via");
  // Where the sender's own signature is what the receiver checks, it may cover the sender's webhook-id.
  const sendersId =
    (destination.signing === "none" || destination.signing === "provider") && headerValue(passed, "webhook-id");
  let headers = own.length > 0 ? override(passed, own) : passed;
  if (!sendersId) headers = override(headers, [["webhook-id", claim.id]]);
  headers.push(
    ["X-Forwarded-By", "forwarder"],
    ["X-Forwarder-Request-Id", claim.requestId],
    ["X-Forwarder-Attempt", String(claim.number)],
    ["X-Forwarder-Account", String(account.id)],
    ["X-Forwarder-Provider", cargo.provider],
    ["X-Forwarder-Via", via ? `${via}, ${account.mark}` : account.mark],
  );
  if (cargo.senderIp) headers.push(["X-Forwarded-For", cargo.senderIp]);
  if (claim.replay) headers.push(["X-Forwarder-Replay", "true"]);
  return headers;
}
