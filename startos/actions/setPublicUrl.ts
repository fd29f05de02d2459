import type { T } from '@start9labs/start-sdk'
import { forBuyers, fromAddresses } from '../addresses'
import { shop } from '../endpoints'
import { addressBook } from '../fileModels/addressBook'
import { defaults, store } from '../fileModels/store'
import { i18n } from '../i18n'
import { sdk } from '../sdk'
import { metadata, outcome } from './presentation'
import { checkedUrl, urlField } from './urlField'

const AUTOMATIC = 'automatic'

const shopAddresses = (effects: T.Effects) => fromAddresses(effects, shop, forBuyers).once()

const form = sdk.InputSpec.of({
  address: sdk.Value.dynamicSelect(async ({ effects }) => ({
    name: i18n('shopAddress'),
    description: i18n('shopAddressHelp'),
    default: AUTOMATIC,
    values: Object.fromEntries([
      [AUTOMATIC, i18n('automatic')],
      ...(await shopAddresses(effects)).map((origin) => [origin, origin]),
    ]),
  })),
  customShopUrl: urlField(i18n('customShopUrl'), i18n('customShopUrlHelp')),
  customBtcpayUrl: urlField(i18n('customBtcpayUrl'), i18n('customBtcpayUrlHelp')),
})

export const setPublicUrl = sdk.Action.withInput(
  'set-public-url',
  metadata(i18n('setPublicUrl'), i18n('setPublicUrlHelp')),
  form,
  async ({ effects }) => {
    const { shopAddress, customShopUrl, customBtcpayUrl } = (await store.read().once()) ?? defaults
    const listed = (await shopAddresses(effects)).find((origin) => origin === shopAddress)
    return { address: listed ?? AUTOMATIC, customShopUrl, customBtcpayUrl }
  },
  async ({ effects, input }) => {
    const shopAddress = input.address === AUTOMATIC ? null : input.address
    const customShopUrl = await checkedUrl(effects, 'KEYSAT_PUBLIC_URL', input.customShopUrl)
    const customBtcpayUrl = await checkedUrl(effects, 'BTCPAY_PUBLIC_URL', input.customBtcpayUrl)
    await store.merge(effects, { shopAddress, customShopUrl, customBtcpayUrl })
    // Running this action ends the task about lost addresses, which must not then come back.
    await addressBook.merge(effects, { lost: [] })
    const url = customShopUrl ?? shopAddress ?? (await shopAddresses(effects))[0]
    return outcome(
      i18n('publicUrlSet'),
      url ? i18n('buyersSentTo', { url }) : i18n('noShopAddress'),
    )
  },
)
