import type { Ledger } from "./ledger.ts";

export interface SiteStates {
  /** By health. */
  readonly destinations: Readonly<Record<string, number>>;
  /** The unresolved ones, by kind. */
  readonly incidents: Readonly<Record<string, number>>;
  readonly notices: number;
}

export function countStates(ledger: Ledger): Promise<SiteStates> {
  return ledger.one(`SELECT (
    SELECT json_build_object(
      'paused', count(*) FILTER (WHERE paused),
      'down', count(*) FILTER (WHERE NOT paused AND down_since IS NOT NULL),
      'failing', count(*) FILTER (WHERE NOT paused AND down_since IS NULL AND failures > 0),
      'healthy', count(*) FILTER (WHERE NOT paused AND down_since IS NULL AND failures = 0))
    FROM destinations) AS destinations, (
    SELECT coalesce(json_object_agg(kind, count), '{}')
    FROM (SELECT kind, count(*) FROM incidents WHERE resolved_at IS NULL GROUP BY kind) AS kinds) AS incidents,
    (SELECT count(*) FROM notices) AS notices`);
}
