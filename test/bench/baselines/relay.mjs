// Stores nothing, so it answers the sender once every destination has answered.
import { deliver, listen } from "./common.mjs";

listen((jobs, body) => Promise.all(jobs.map((job) => deliver(job, body))));
