import { FileHelper, z } from '@start9labs/start-sdk'
import { sdk } from '../sdk'

const url = z.string().nullable().catch(null)

const shape = z.looseObject({
  sandbox: z.boolean().catch(false),
  sandboxBtcpayUrl: url,
  /** One of the shop's StartOS addresses. It counts only while StartOS still lists it. */
  shopAddress: url,
  /** Addresses that StartOS does not know, such as those of a tunnel. */
  customShopUrl: url,
  customBtcpayUrl: url,
})

export type Settings = z.infer<typeof shape>

export const defaults: Settings = shape.parse({})

/** Plain text that anyone on the box can read: never put a secret here. */
export const store = FileHelper.raw<Settings>(
  // On a volume of its own, so that the daemon cannot switch its own sandbox mode.
  { base: sdk.volumes.startos, subpath: 'store.json' },
  (settings) => JSON.stringify(settings, null, 2),
  // A write empties the file first. Failing on that would end the watch that restarts us.
  (text) => JSON.parse(text || '{}'),
  (data) => shape.parse(data),
)
