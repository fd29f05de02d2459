import type { T } from '@start9labs/start-sdk'
import { forBuyers, fromAddresses } from '../addresses'
import { shop } from '../endpoints'
import { defaults, store } from '../fileModels/store'
import { sdk } from '../sdk'
import { metadata, outcome } from './presentation'
import { checkedUrl, urlField } from './urlField'

const AUTOMATIC = 'automatic'

const shopAddresses = (effects: T.Effects) => fromAddresses(effects, shop, forBuyers).once()

const form = sdk.InputSpec.of({
  address: sdk.Value.dynamicSelect(async ({ effects }) => ({
    name: 'Shop address',
    description: 'Automatic prefers a public domain, then an onion address.',
    default: AUTOMATIC,
    values: Object.fromEntries([
      [AUTOMATIC, 'Automatic'],
      ...(await shopAddresses(effects)).map((origin) => [origin, origin]),
    ]),
  })),
  customShopUrl: urlField(
    'Other shop address',
    'Replaces the choice above, if buyers come through a proxy that StartOS does not list.',
  ),
  customBtcpayUrl: urlField(
    'Other BTCPay address',
    'Where buyers pay, if StartOS does not list that address for BTCPay or picks the wrong one.',
  ),
})

export const setPublicUrl = sdk.Action.withInput(
  'set-public-url',
  metadata('Set public URL', 'The address in the links that buyers get. A change restarts Keysat.'),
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
    const url = customShopUrl ?? shopAddress ?? (await shopAddresses(effects))[0]
    return outcome(
      'Public URL set',
      url ? `Buyers are sent to ${url}` : 'Switch on an address of the Shop interface.',
    )
  },
)
