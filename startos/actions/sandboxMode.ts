import { defaults, store } from '../fileModels/store'
import { sdk } from '../sdk'
import { metadata, outcome } from './presentation'
import { checkedUrl, urlField } from './urlField'

const form = sdk.InputSpec.of({
  sandbox: sdk.Value.toggle({ name: 'Sandbox mode', default: false }),
  btcpayUrl: urlField(
    'Test BTCPay address',
    'A BTCPay on regtest, testnet or signet, which this server and your browser both reach. ' +
      'The one on StartOS is mainnet only.',
  ),
})

export const sandboxMode = sdk.Action.withInput(
  'sandbox-mode',
  metadata(
    'Sandbox mode',
    'Try the shop with test coins. A change restarts Keysat.',
    'Do not switch this on for a shop that has real buyers. Every page shows a SANDBOX banner, ' +
      'an agent may connect a test store, and licenses bought with test coins stay valid until ' +
      'you revoke them.',
  ),
  form,
  async () => {
    const { sandbox, sandboxBtcpayUrl } = (await store.read().once()) ?? defaults
    return { sandbox, btcpayUrl: sandboxBtcpayUrl }
  },
  async ({ effects, input: { sandbox, btcpayUrl } }) => {
    const sandboxBtcpayUrl = await checkedUrl(effects, 'BTCPAY_SANDBOX_URL', btcpayUrl)
    await store.merge(effects, { sandbox, sandboxBtcpayUrl })
    if (!sandbox) {
      return outcome('Sandbox mode is off', 'If a test store is connected, connect your real one.')
    }
    return outcome(
      'Sandbox mode is on',
      sandboxBtcpayUrl
        ? `New connections go to ${sandboxBtcpayUrl}.`
        : 'Without a test BTCPay, a store that you connect takes real bitcoin.',
    )
  },
)
