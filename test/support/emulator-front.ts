import { once } from "node:events";
import { type AddressInfo, connect, createServer } from "node:net";
import { pipeline } from "node:stream";
import { startPubSubSpy } from "./pubsub-spy.ts";

/**
 * The emulator does not notice that a connection has closed, and goes on leasing messages to its dead streams for good.
 * This stands before it and cancels them: gRPC goes by way of the spy, which does that, and REST goes straight on.
 */
export async function startEmulatorFront(emulator: { host: string; port: number }) {
  const spy = await startPubSubSpy(emulator.host);
  spy.onCall = () => spy.calls.splice(0);
  const server = createServer({ noDelay: true }, (client) => {
    client.on("error", () => {});
    client.once("data", (first) => {
      const port = first.toString("latin1", 0, 4) === "PRI " ? Number(spy.host.split(":")[1]) : emulator.port;
      const target = connect({ port, host: "127.0.0.1", noDelay: true });
      target.write(first);
      pipeline(client, target, client, () => {});
    });
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return {
    port: (server.address() as AddressInfo).port,
    close() {
      server.close();
      return spy.close();
    },
  };
}
