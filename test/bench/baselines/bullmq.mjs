// One pipelined write per request. Finished jobs are removed at once, so it keeps no history.
import { Queue, Worker } from "bullmq";
import { deliver, listen } from "./common.mjs";

const name = "deliveries";
const connection = { host: "127.0.0.1", port: Number(process.env.REDIS_PORT) };
const queue = new Queue(name, { connection, defaultJobOptions: { attempts: 9, removeOnComplete: true } });
const worker = new Worker(name, ({ data }) => deliver(data, data.body), { connection, concurrency: 256 });
await Promise.all([queue.waitUntilReady(), worker.waitUntilReady()]);

listen((jobs, body) => queue.addBulk(jobs.map((job) => ({ name, data: { ...job, body: body.toString() } }))));
