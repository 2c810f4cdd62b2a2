import type { ProviderEvent } from "./provider.ts";

/** An event as JSON in the shape that all providers share. `data` is the event's own text, so no digit changes. */
export function commonForm(provider: string, event: ProviderEvent): string {
  const facts = JSON.stringify({
    id: event.id,
    provider,
    type: event.type,
    provider_type: event.providerType,
    recipient: event.recipients[0] ?? null,
    message_id: event.messageId,
    occurred_at: event.occurredAt,
  });
  return `${facts.slice(0, -1)},"data":${event.json()}}`;
}
