// A restore starts with no domains, while every app that was sold has one built in.

import { setPublicUrl } from '../actions/setPublicUrl'
import { fromAddresses, lasting } from '../addresses'
import { shop } from '../endpoints'
import { addressBook } from '../fileModels/addressBook'
import { store } from '../fileModels/store'
import { i18n } from '../i18n'
import { sdk } from '../sdk'

const TASK = 'lost-address'

/** A step of its own, since the one below runs again, with the same `kind`, at each change. */
export const noteLostAddresses = sdk.setupOnInit(async (effects, kind) => {
  if (kind !== 'restore') return
  const { published, lost } = await addressBook.read()
  const chosen = await store.read((settings) => settings.shopAddress).once()
  const expected = new Set([...(chosen ? [chosen] : []), ...published, ...lost])
  await addressBook.merge(effects, { lost: [...expected] })
})

export const watchAddresses = sdk.setupOnInit(async (effects) => {
  const { all, published } = await fromAddresses(effects, shop, (addresses) => ({
    all: addresses.map(({ origin }) => origin),
    published: lasting(addresses),
  })).const()
  const lost = (await addressBook.read()).lost.filter((origin) => !all.includes(origin))
  await addressBook.merge(effects, { published, lost })
  if (!lost.length) {
    await sdk.action.clearTask(effects, TASK)
    return
  }
  // Not critical, which would stop a shop that can still be reached in other ways.
  await sdk.action.createOwnTask(effects, setPublicUrl, 'important', {
    replayId: TASK,
    reason: i18n('addressLost', { addresses: lost.join(', ') }),
  })
})
