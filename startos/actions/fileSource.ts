// How a file reaches an action. The SDK has a file field, but no call that would upload its file.

import type { T } from '@start9labs/start-sdk'
import { download } from '../files/download'
import type { Scratch } from '../files/scratch'
import { find, isFile, otherServices, read, withVolumesOf } from '../files/services'
import { i18n } from '../i18n'
import { sdk } from '../sdk'

type Source =
  | { selection: 'service'; value: { service: string; name: string } }
  | { selection: 'link'; value: { link: string; logLink?: string | null } }

const inService = sdk.InputSpec.of({
  service: sdk.Value.dynamicSelect(async ({ effects }) => {
    const values = await otherServices(effects)
    const [first = ''] = Object.keys(values)
    return { name: i18n('service'), description: i18n('serviceHelp'), default: first, values }
  }),
  name: sdk.Value.text({
    name: i18n('fileName'),
    description: i18n('fileNameHelp'),
    required: true,
    default: null,
  }),
})

const secretUrl = { default: null, masked: true, inputmode: 'url' } as const
const link = sdk.Value.text({
  ...secretUrl,
  name: i18n('link'),
  description: i18n('linkHelp'),
  required: true,
})
const logLink = sdk.Value.text({
  ...secretUrl,
  name: i18n('logLink'),
  description: i18n('logLinkHelp'),
  required: false,
})

const choice = { name: i18n('source'), default: 'service' } as const
const service = { name: i18n('inService'), spec: inService }

export const fileSource = sdk.Value.union({
  ...choice,
  variants: sdk.Variants.of({
    service,
    link: { name: i18n('atLink'), spec: sdk.InputSpec.of({ link }) },
  }),
})

export const databaseSource = sdk.Value.union({
  ...choice,
  variants: sdk.Variants.of({
    service,
    link: { name: i18n('atLink'), spec: sdk.InputSpec.of({ link, logLink }) },
  }),
})

/** Copies the file to `name` in `scratch`, with the `-wal` file that a database may have. */
export async function bring(
  effects: T.Effects,
  { selection, value }: Source,
  { scratch, name, signal }: { scratch: Scratch; name: string; signal: AbortSignal },
) {
  if (selection === 'link') {
    if (value.logLink?.trim()) await scratch.put(`${name}-wal`, download(value.logLink, signal))
    return scratch.put(name, download(value.link, signal))
  }
  return withVolumesOf(effects, value.service, async (folder) => {
    const path = await find(folder, value.name.trim(), signal)
    if (await isFile(`${path}-wal`)) await scratch.put(`${name}-wal`, read(`${path}-wal`, signal))
    return scratch.put(name, read(path, signal))
  })
}
