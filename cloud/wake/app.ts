import { Hono } from "hono";

/**
 * The HTTP side of fanout, forward and the trigger: GET /health, and at most one path that Pub/Sub or Cloud Scheduler
 * posts to. The body of a post says nothing, and Cloud Run has checked the caller.
 */
export function createServiceApp(post?: { readonly path: string; readonly work: () => Promise<unknown> }): Hono {
  const app = new Hono().get("/health", (c) => c.json({ status: "ok" }));
  if (!post) return app;
  return app.post(post.path, async (c) => {
    await post.work();
    return c.body(null, 204);
  });
}
