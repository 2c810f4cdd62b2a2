import { useState } from "preact/hooks";
import type { AlertChannelReply } from "../../api/types.ts";
import { send } from "../lib/api.ts";
import { useDirectory } from "../lib/directory.ts";
import { usePlace } from "../lib/router.ts";
import { ShownOnce } from "../ui/dialog.tsx";
import { CheckField, SelectField, TextField } from "../ui/fields.tsx";
import { Form, useDraft } from "../ui/form.tsx";
import { CHANNEL_TYPES, type ChannelType } from "./channel-types.ts";

const TYPES = Object.entries(CHANNEL_TYPES).map(([type, { label }]) => [type as ChannelType, label] as const);

export function NewChannel({ onDone }: { onDone(): void }) {
  const [type, setType] = useState<ChannelType>("slack");
  const [secret, setSecret] = useState<string>();
  if (secret) return <ShownOnce what="signing secret" value={secret} onDone={onDone} />;
  return (
    <div class="form">
      <SelectField<ChannelType> label="Type" name="type" choices={TYPES} value={type} onChange={setType} />
      <ChannelForm key={type} type={type} onMade={(made) => (made.secret ? setSecret(made.secret) : onDone())} />
    </div>
  );
}

function ChannelForm({ type, onMade }: { type: ChannelType; onMade(channel: AlertChannelReply): void }) {
  const { isAdmin, accountName } = useDirectory();
  const { account } = usePlace().query;
  const { settings } = CHANNEL_TYPES[type];
  const [draft, bind] = useDraft({ name: "", "settings.allow_http": false });
  const [texts, bindText] = useDraft<Record<string, string>>(
    Object.fromEntries(settings.map(({ name }) => [`settings.${name}`, ""])),
  );
  const isPlainHttp = /^http:/i.test(texts["settings.url"] ?? "");

  async function create() {
    const given = settings.flatMap(({ name, read = String }) => {
      const text = texts[`settings.${name}`];
      return text ? [[name, read(text)]] : [];
    });
    if (isPlainHttp) given.push(["allow_http", draft["settings.allow_http"]]);
    const owner = account ? Number(account) : undefined;
    onMade(
      await send("POST", "/alert-channels", {
        type,
        name: draft.name,
        account_id: owner,
        settings: Object.fromEntries(given),
      }),
    );
  }

  return (
    <Form submit="Create channel" onSubmit={create}>
      <TextField label="Name" {...bind("name")} />
      <div class="field-row">
        {settings.map(({ name, choices, read: _read, ...look }) =>
          choices ? (
            <SelectField key={name} label={look.label} choices={choices} {...bindText(`settings.${name}`)} />
          ) : (
            <TextField key={name} {...look} {...bindText(`settings.${name}`)} />
          ),
        )}
      </div>
      {isPlainHttp && <CheckField label="Allow plain HTTP to a public host" {...bind("settings.allow_http")} />}
      {isAdmin && <p class="hint">It hears of {account ? `${accountName(Number(account))} only` : "every account"}.</p>}
    </Form>
  );
}
