import type { T } from '@start9labs/start-sdk'
import { i18n } from '../i18n'
import { run } from '../keysat'
import { sdk } from '../sdk'

export function urlField(name: string, description: string) {
  return sdk.Value.text({ name, description, required: false, default: null, inputmode: 'url' })
}

/** Lets the binary judge an address now: stored unchecked, a bad one would stop every boot. */
export async function checkedUrl(effects: T.Effects, variable: string, typed?: string | null) {
  const url = typed?.trim().replace(/\/+$/, '')
  if (!url) return null
  // Before the binary sees it, since its environment shows in process listings.
  if (url.includes('@')) throw new Error(i18n('addressHoldsSecret'))
  // Every subcommand reads the whole configuration first.
  await run(effects, ['credentials'], { env: { [variable]: url } })
  return url
}
