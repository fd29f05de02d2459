import { defaults, store } from '../fileModels/store'
import { i18n } from '../i18n'
import { sdk } from '../sdk'
import { metadata, outcome } from './presentation'
import { checkedUrl, urlField } from './urlField'

const form = sdk.InputSpec.of({
  sandbox: sdk.Value.toggle({ name: i18n('sandboxMode'), default: false }),
  btcpayUrl: urlField(i18n('testBtcpay'), i18n('testBtcpayHelp')),
})

export const sandboxMode = sdk.Action.withInput(
  'sandbox-mode',
  metadata(i18n('sandboxMode'), i18n('sandboxModeHelp'), i18n('sandboxModeWarning')),
  form,
  async () => {
    const { sandbox, sandboxBtcpayUrl } = (await store.read().once()) ?? defaults
    return { sandbox, btcpayUrl: sandboxBtcpayUrl }
  },
  async ({ effects, input: { sandbox, btcpayUrl } }) => {
    const sandboxBtcpayUrl = await checkedUrl(effects, 'BTCPAY_SANDBOX_URL', btcpayUrl)
    await store.merge(effects, { sandbox, sandboxBtcpayUrl })
    if (!sandbox) {
      return outcome(i18n('sandboxOff'), i18n('connectRealStore'))
    }
    return outcome(
      i18n('sandboxOn'),
      sandboxBtcpayUrl ? i18n('connectionsGoTo', { url: sandboxBtcpayUrl }) : i18n('noTestBtcpay'),
    )
  },
)
