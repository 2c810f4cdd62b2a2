import { any } from "./any.ts";
import { brevo } from "./brevo.ts";
import { github } from "./github.ts";
import { mailersend } from "./mailersend.ts";
import { mailgun } from "./mailgun.ts";
import { mailjet } from "./mailjet.ts";
import { mandrill } from "./mandrill.ts";
import { postmark } from "./postmark.ts";
import type { Provider } from "./provider.ts";
import { resend } from "./resend.ts";
import { sendgrid } from "./sendgrid.ts";
import { ses } from "./ses.ts";
import { shopify } from "./shopify.ts";
import { slack } from "./slack.ts";
import { sparkpost } from "./sparkpost.ts";
import { standard } from "./standard.ts";
import { stripe } from "./stripe.ts";
import { twilio } from "./twilio.ts";

const ALL = [
  sendgrid,
  mailgun,
  postmark,
  ses,
  sparkpost,
  mandrill,
  brevo,
  mailjet,
  resend,
  mailersend,
  shopify,
  stripe,
  github,
  slack,
  twilio,
  standard,
  any,
];

/** By the code in the webhook URL. */
export const PROVIDERS: ReadonlyMap<string, Provider> = new Map(ALL.map((provider) => [provider.code, provider]));
