import { startReceiver } from "./receiver.ts";

const METRIC = "pubsub.googleapis.com/subscription/num_unacked_messages_by_region";

/** For each region, its samples, oldest first. A number is an HTTP status, and an object is sent as it is. */
export type Samples = number[][] | number | object;

/** Cloud Monitoring's timeSeries.list, as documented: integers as strings, newest first, pages counted in points. */
export function startMonitoring(samplesOf: (subscription: string) => Samples | Promise<Samples>, pageSize = 100_000) {
  return startReceiver(async ({ url }) => {
    const { pathname, searchParams: query } = new URL(url, "http://monitoring");
    const [, metric, subscription = ""] =
      /^metric\.type="(.+)" AND resource\.labels\.subscription_id="(.+)"$/.exec(query.get("filter") ?? "") ?? [];
    const end = Date.parse(query.get("interval.endTime") ?? "");
    const valid = metric === METRIC && Date.parse(query.get("interval.startTime") ?? "") < end;
    const samples = valid && /^\/v3\/projects\/[^/]+\/timeSeries$/.test(pathname) ? await samplesOf(subscription) : 400;
    if (typeof samples === "number") return { status: samples, body: JSON.stringify({ error: { code: samples } }) };
    if (!Array.isArray(samples)) return { body: JSON.stringify(samples) };

    const all = samples.flatMap((counts: number[], region) =>
      counts.toReversed().map((count, age) => ({
        region,
        interval: { endTime: new Date(end - (age + 2) * 60_000).toISOString() },
        value: { int64Value: String(count) },
      })),
    );
    const from = Number(query.get("pageToken"));
    const page = all.slice(from, from + pageSize);
    const timeSeries = [...new Set(page.map(({ region }) => region))].map((id) => ({
      metric: { type: METRIC, labels: { region: `region-${id}` } },
      resource: { type: "pubsub_subscription", labels: { subscription_id: subscription } },
      metricKind: "GAUGE",
      valueType: "INT64",
      points: page.filter(({ region }) => region === id).map(({ interval, value }) => ({ interval, value })),
    }));
    const nextPageToken = from + pageSize < all.length ? String(from + pageSize) : undefined;
    return { body: JSON.stringify(page.length > 0 ? { timeSeries, nextPageToken } : {}) };
  });
}
