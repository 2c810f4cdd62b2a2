import { inboundCodec } from "../../shared/envelope.ts";
import { subscribeStreaming } from "../queue/pubsub/streaming.ts";
import { subscribeUnary } from "../queue/pubsub/unary.ts";
import { QUEUE_KINDS, stageOf } from "../queue/topology.ts";
import { leavesWork } from "../wake/ending.ts";
import { Queues, readTopology } from "./queues.ts";
import type { Service, ServiceDeps } from "./service.ts";
import { setting } from "./settings.ts";
import { inboxOptions, stageService } from "./stage-service.ts";
import { buildFanout } from "./stages.ts";

export function fanoutService(deps: ServiceDeps): Service {
  const { env, log } = deps;
  const topology = readTopology(env);
  const queues = new Queues(env, log);
  const inbox = inboxOptions(deps, setting(env, "IN_SUBSCRIPTION_ID") ?? topology.names.inbound, inboundCodec);
  queues.need({ name: inbox.subscription, ...QUEUE_KINDS.inbound });

  const lane = queues.lanes({ 1: setting(env, "OUT_QUEUE_TOPIC_ID") ?? topology.names.lanes[1] });
  const forward = setting(env, "SCALE_TO_ZERO") ? queues.waker(stageOf(topology, 1)) : undefined;
  // Even after a failed publish, a woken forward finds the deliveries by its sweep.
  const fanout = buildFanout({
    ...deps,
    lanes: { publish: (messages) => lane.publish(messages).finally(() => forward?.wake()) },
  });

  return stageService(deps, queues, topology.fanout, {
    reside() {
      const subscription = subscribeStreaming(queues.connection, inbox, fanout.handle);
      return () => subscription.close().then(fanout.flush);
    },

    run(wakeSuccessor) {
      const subscription = subscribeUnary(queues.connection, inbox, fanout.handle);
      return {
        state: () => ({ queues: [subscription.progress()] }),
        async end() {
          const unfinished = leavesWork(subscription.progress());
          await subscription.close();
          await Promise.all([fanout.flush(), forward?.flush(), unfinished && wakeSuccessor()]);
        },
      };
    },
  });
}
