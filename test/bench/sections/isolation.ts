import { setTimeout as sleep } from "node:timers/promises";
import { alternate, printTable, type Run, withSystem } from "../rounds.ts";
import { peakMb } from "../usage.ts";
import { openConnection, startReceiver } from "../wire.ts";
import { batch, ONE } from "../work.ts";

const PER_SECOND = 500;

const CASES = [
  { name: "alone", destinations: 0, requests: 0 },
  { name: "beside 1 hung destination with 10,000 waiting", destinations: 1, requests: 10_000 },
  { name: "beside 1,000 hung destinations with 40 waiting each", destinations: 1000, requests: 40 },
];

async function postMany(url: string, count: number) {
  const body = batch(0, 3);
  const request = `POST ${new URL(url).pathname} HTTP/1.1\r\nHost: 127.0.0.1\r\nContent-Length: ${body.length}\r\n\r\n${body}`;
  let left = count;
  const post = async () => {
    const connection = await openConnection(url);
    while (left-- > 0) if ((await connection.send(request)) !== 200) throw new Error("a webhook was refused");
    connection.close();
  };
  await Promise.all(Array.from({ length: 32 }, post));
}

function round(run: Run, name: string, { destinations, requests }) {
  return withSystem(run, name, ONE, async ({ system, traffic }) => {
    const hung = await startReceiver();
    for (let made = 0; made < destinations; made += 100) {
      const account = await system.addAccount(Array(Math.min(destinations, 100)).fill(hung.url));
      await postMany(account.url, requests);
    }
    while (hung.connections() < destinations) await sleep(10);
    await traffic.flood(system.urls, 3);
    await traffic.pace(system.urls, PER_SECOND, 1);
    const measured = await traffic.pace(system.urls, PER_SECOND, run.seconds * 2);
    const held = { connections: hung.connections(), peakMb: Math.max(...system.nodes.map(({ pid }) => peakMb(pid))) };
    await system.stop();
    hung.close();
    return { ...measured, ...held };
  });
}

export async function isolation(run: Run) {
  const results = await alternate(run, CASES, (each) => round(run, "one machine", each));
  printTable(
    `A healthy destination at ${PER_SECOND} requests a second`,
    ["Case", "p50 ms", "p99 ms", "p99 against alone", "Hung connections", "Peak MB"],
    results.map(({ p50, p99, connections, peakMb }, index) => [
      CASES[index].name,
      p50,
      p99,
      p99 / results[0].p99,
      connections,
      peakMb,
    ]),
  );
}
