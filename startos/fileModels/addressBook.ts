import { FileHelper, z } from '@start9labs/start-sdk'
import { sdk } from '../sdk'

const origins = z.array(z.string()).catch([])

const shape = z.looseObject({
  /** The shop's domains and onion addresses, which StartOS leaves out of a backup. */
  published: origins,
  /** Those that a restore did not bring back. */
  lost: origins,
})

/** Apart from `store.json`, where every change restarts the service. */
const file = FileHelper.raw<z.infer<typeof shape>>(
  { base: sdk.volumes.startos, subpath: 'addresses.json' },
  (book) => JSON.stringify(book, null, 2),
  // A write empties the file first, and the power may fail just then.
  (text) => JSON.parse(text || '{}'),
  (data) => shape.parse(data),
)

export const addressBook = {
  read: async () => (await file.read().once()) ?? shape.parse({}),
  merge: file.merge.bind(file),
}
