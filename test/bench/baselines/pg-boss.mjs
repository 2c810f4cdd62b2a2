// One insert per request. Jobs are fetched and completed in batches, by loops that poll far more often than pg-boss's
// own workers can (every 500 ms).
import { setTimeout as sleep } from "node:timers/promises";
import PgBoss from "pg-boss";
import { deliver, listen } from "./common.mjs";

const name = "deliveries";
const boss = new PgBoss({ connectionString: process.env.DATABASE_URL, max: 20 });
await boss.start();
await boss.createQueue(name, { retryLimit: 8 });

async function work() {
  for (;;) {
    const jobs = await boss.fetch(name, { batchSize: 250, priority: false });
    await Promise.all(jobs.map(({ data }) => deliver(data, data.body)));
    if (jobs.length > 0)
      await boss.complete(
        name,
        jobs.map(({ id }) => id),
      );
    if (jobs.length < 250) await sleep(10);
  }
}

work();
work();
listen((jobs, body) => boss.insert(jobs.map((job) => ({ name, data: { ...job, body: body.toString() } }))));
